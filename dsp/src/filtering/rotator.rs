//! Rotation of Ambisonics signals.

use crate::math::simd::{Kernel, LANES, Level, Vector};
use crate::math::wigner::Wigner;
use crate::math::{Orientation, harmonics};

/// Turns a sound field against the head, gliding from one Wigner-D matrix to the next.
pub(super) struct Rotator {
    channels: usize,
    block_frames: usize,
    level: Level,
    head: Orientation,
    from: Wigner,
    to: Wigner,
    /// The frames of the glide that are done, and its length.
    glide: Option<(usize, usize)>,
    source: Vec<f32>,
}

impl Rotator {
    pub fn new(order: usize, block_frames: usize) -> Self {
        let (channels, wigner) = (harmonics::channels(order), Wigner::new(order));
        Self {
            channels,
            block_frames,
            level: Level::best(),
            head: Orientation::default(),
            from: wigner.clone(),
            to: wigner,
            glide: None,
            source: vec![0.0; channels * block_frames],
        }
    }

    /// Where it is, or is gliding to.
    pub fn head(&self) -> Orientation {
        self.head
    }

    /// Glides to `head` over the next `blocks`, or jumps if that is 0. The last glide must be over.
    pub fn turn(&mut self, head: Orientation, blocks: usize) {
        self.glide = None;
        if head != self.head {
            std::mem::swap(&mut self.from, &mut self.to);
            self.to.set(head.inverse());
            self.head = head;
            self.glide = (blocks > 0).then_some((0, blocks * self.block_frames));
        }
    }

    /// Rotates one block of \[channel]\[frame] in place.
    pub fn process(&mut self, block: &mut [f32]) {
        if self.glide.is_none() && self.head == Orientation::default() {
            return;
        }
        self.source.copy_from_slice(block);
        self.level.run(Mix { rotator: self, block });
        self.glide =
            self.glide.map(|(done, all)| (done + self.block_frames, all)).filter(|(done, all)| done < all);
    }
}

struct Mix<'a> {
    rotator: &'a Rotator,
    block: &'a mut [f32],
}

impl Kernel for Mix<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Rotator { channels, block_frames, ref from, ref to, glide, ref source, .. } = *self.rotator;
        let (source, groups) = (source.as_chunks::<LANES>().0, block_frames / LANES);
        let counting = V::load(&std::array::from_fn(|lane| lane as f32 + 1.0));
        // W does not turn.
        for acn in 1..channels {
            let ((first, new), (_, old)) = (to.row(acn), from.row(acn));
            let row = self.block[acn * block_frames..][..block_frames].as_chunks_mut::<LANES>().0;
            for (group, frames) in row.iter_mut().enumerate() {
                let (mut turned, mut change) = (V::zero(), V::zero());
                for (column, (&new, &old)) in new.iter().zip(old).enumerate() {
                    let samples = V::load(&source[(first + column) * groups + group]);
                    turned = samples.mul_add(V::splat(new as f32), turned);
                    change = samples.mul_add(V::splat((new - old) as f32), change);
                }
                if let Some((done, all)) = glide {
                    let remaining = V::splat((all - done - group * LANES) as f32) - counting;
                    turned = change.neg_mul_add(remaining * V::splat(1.0 / all as f32), turned);
                }
                turned.store(frames);
            }
        }
    }
}
