//! A plain two-dimensional array.

/// Equally long rows: a vector or a matrix for each band, say.
#[derive(Debug, Clone)]
pub struct Rows<T> {
    length: usize,
    cells: Vec<T>,
}

impl<T: Copy + Default> Rows<T> {
    /// Every cell has its default.
    pub fn new(rows: usize, length: usize) -> Self {
        Self { length, cells: vec![T::default(); rows * length] }
    }

    /// Returns every cell to its default.
    pub fn clear(&mut self) {
        self.cells.fill(T::default());
    }

    /// Takes the cells of rows of the same shape.
    pub fn copy_from(&mut self, other: &Self) {
        self.cells.copy_from_slice(&other.cells);
    }

    /// Each row in turn.
    pub fn iter(&self) -> impl Iterator<Item = &[T]> {
        self.cells.chunks(self.length)
    }

    /// The same, to change.
    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut [T]> {
        self.cells.chunks_mut(self.length)
    }
}

impl<T> std::ops::Index<usize> for Rows<T> {
    type Output = [T];

    #[inline(always)]
    fn index(&self, row: usize) -> &[T] {
        &self.cells[row * self.length..][..self.length]
    }
}

impl<T> std::ops::IndexMut<usize> for Rows<T> {
    #[inline(always)]
    fn index_mut(&mut self, row: usize) -> &mut [T] {
        &mut self.cells[row * self.length..][..self.length]
    }
}
