//! Numbers too small to hear, which some processors take a hundred times longer to multiply.

#![allow(unsafe_code)]

use std::marker::PhantomData;

/// While this lives, the thread treats denormal numbers as zero. Dropping it restores the caller's mode.
#[must_use = "the mode lasts only as long as the guard"]
pub struct FlushDenormals {
    previous: u64,
    /// The mode belongs to a thread, so the guard must not leave it.
    thread: PhantomData<*const ()>,
}

impl FlushDenormals {
    /// Switches the mode on.
    #[allow(clippy::new_without_default)]
    pub fn new() -> Self {
        let previous = control::read();
        if previous & control::FLUSH != control::FLUSH {
            control::write(previous | control::FLUSH);
        }
        Self { previous, thread: PhantomData }
    }
}

impl Drop for FlushDenormals {
    fn drop(&mut self) {
        if self.previous & control::FLUSH != control::FLUSH {
            control::write(self.previous);
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod control {
    use std::arch::asm;

    /// MXCSR's flush-to-zero and denormals-are-zero bits.
    pub const FLUSH: u64 = 1 << 15 | 1 << 6;

    pub fn read() -> u64 {
        let mut word = 0u32;
        // SAFETY: stores four bytes into `word`.
        unsafe { asm!("stmxcsr [{}]", in(reg) &mut word, options(nostack, preserves_flags)) };
        word.into()
    }

    pub fn write(word: u64) {
        // SAFETY: the word came from `read`, with at most the two bits changed that every x86-64 has.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &(word as u32), options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
mod control {
    use std::arch::asm;

    /// FPCR's flush-to-zero bit.
    pub const FLUSH: u64 = 1 << 24;

    pub fn read() -> u64 {
        let word;
        // SAFETY: reads a register that user code may read.
        unsafe { asm!("mrs {}, fpcr", out(reg) word, options(nostack, preserves_flags)) };
        word
    }

    pub fn write(word: u64) {
        // SAFETY: the word came from `read`, with at most the flush-to-zero bit changed.
        unsafe { asm!("msr fpcr, {}", in(reg) word, options(nostack)) };
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod control {
    pub const FLUSH: u64 = 0;

    pub fn read() -> u64 {
        0
    }

    pub fn write(_: u64) {}
}
