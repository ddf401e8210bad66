//! The two ways by which a VST3 host sets a parameter: with a block, and through the controller.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use vst3::ComRef;
use vst3::Steinberg::Vst::{
    IParamValueQueue, IParamValueQueueTrait, IParameterChanges, IParameterChangesTrait,
};
use vst3::Steinberg::kResultOk;

use crate::host::parameters::ParameterList;

/// A block has at most one queue for each parameter, and there are fewer of those than this.
const MAX_QUEUES: usize = 128;
const NOT_HELD: u32 = u32::MAX;

/// A change within a block.
#[derive(Clone, Copy)]
pub struct Point {
    pub frame: usize,
    pub id: u32,
    pub value: f32,
}

/// A block's changes, which come in a queue for each parameter, merged into the order of their frames.
pub struct Points<'a> {
    cursors: [Option<Cursor<'a>>; MAX_QUEUES],
    count: usize,
}

#[derive(Clone, Copy)]
struct Cursor<'a> {
    queue: ComRef<'a, IParamValueQueue>,
    index: i32,
    point: Point,
}

impl<'a> Cursor<'a> {
    fn at(queue: ComRef<'a, IParamValueQueue>, index: i32) -> Option<Self> {
        let (mut frame, mut value) = (0, 0.0);
        // SAFETY: the queue is valid for `'a`, and the index is checked first.
        let (id, is_there) = unsafe {
            let is_there =
                index < queue.getPointCount() && queue.getPoint(index, &mut frame, &mut value) == kResultOk;
            (queue.getParameterId(), is_there)
        };
        is_there.then_some(Self {
            queue,
            index,
            point: Point { frame: frame.max(0) as usize, id, value: value as f32 },
        })
    }
}

impl<'a> Points<'a> {
    pub fn new(changes: Option<ComRef<'a, IParameterChanges>>) -> Self {
        let mut points = Self { cursors: [None; MAX_QUEUES], count: 0 };
        let Some(changes) = changes else { return points };
        // SAFETY: the list is valid for `'a`, and so are the queues that it owns.
        let queues = unsafe {
            (0..changes.getParameterCount())
                .filter_map(|index| ComRef::from_raw(changes.getParameterData(index)))
        };
        for (cursor, queue) in points.cursors.iter_mut().zip(queues) {
            *cursor = Cursor::at(queue, 0);
            points.count += 1;
        }
        points
    }
}

impl Iterator for Points<'_> {
    type Item = Point;

    fn next(&mut self) -> Option<Point> {
        let cursors = self.cursors[..self.count].iter_mut();
        let earliest = cursors.min_by_key(|cursor| cursor.map_or(usize::MAX, |cursor| cursor.point.frame))?;
        let Cursor { queue, index, point } = (*earliest)?;
        *earliest = Cursor::at(queue, index + 1);
        Some(point)
    }
}

/// Values that the controller got while blocks were coming, by their parameter's place in the list.
///
/// The controller hears of automation late, at the pace of the screen, so its values must not disturb the
/// blocks' own. They count only if the audio stops before a block has brought a newer one.
pub struct HeldValues(Vec<AtomicU32>);

impl HeldValues {
    pub fn new(parameters: &ParameterList) -> Self {
        debug_assert!(parameters.all().len() <= MAX_QUEUES);
        Self(parameters.all().iter().map(|_| AtomicU32::new(NOT_HELD)).collect())
    }

    pub fn get(&self, index: usize) -> Option<f32> {
        Some(self.0[index].load(Relaxed)).filter(|&bits| bits != NOT_HELD).map(f32::from_bits)
    }

    pub fn set(&self, index: usize, value: Option<f32>) {
        self.0[index].store(value.map_or(NOT_HELD, f32::to_bits), Relaxed);
    }

    pub fn clear(&self) {
        (0..self.0.len()).for_each(|index| self.set(index, None));
    }

    pub fn apply(&self, parameters: &ParameterList) {
        for (index, parameter) in parameters.all().iter().enumerate() {
            self.get(index).into_iter().for_each(|value| parameter.set(value));
        }
        self.clear();
    }
}
