//! A timer on a Linux host's main thread, where there is no other way to get there.

use vst3::Steinberg::Linux::{IRunLoop, IRunLoopTrait, ITimerHandler, ITimerHandlerTrait};
use vst3::Steinberg::kResultOk;
use vst3::{Class, ComPtr, ComWrapper};

/// About a frame of the screen, so that the host's controls keep up with the panel's.
const PERIOD_MS: u64 = 16;

/// Ticks until it is dropped.
pub struct Timer {
    run_loop: ComPtr<IRunLoop>,
    tick: ComPtr<ITimerHandler>,
}

struct Tick(Box<dyn Fn()>);

impl Timer {
    pub fn start(run_loop: ComPtr<IRunLoop>, tick: impl Fn() + 'static) -> Option<Self> {
        let tick = ComWrapper::new(Tick(Box::new(tick))).to_com_ptr()?;
        // SAFETY: the timer holds `tick` for as long as it is registered.
        let is_registered = unsafe { run_loop.registerTimer(tick.as_ptr(), PERIOD_MS) } == kResultOk;
        is_registered.then(|| Self { run_loop, tick })
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        // SAFETY: it was registered with this loop.
        unsafe { self.run_loop.unregisterTimer(self.tick.as_ptr()) };
    }
}

impl Class for Tick {
    type Interfaces = (ITimerHandler,);
}

impl ITimerHandlerTrait for Tick {
    unsafe fn onTimer(&self) {
        self.0();
    }
}
