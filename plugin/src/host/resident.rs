//! Keeps the plugin's code in memory after a host unloads it.
//!
//! Two things may outlive every instance: the thread of a file dialog, which only the user can close, and the
//! destructors that Rust's standard library leaves with the host's own threads.

#![expect(unsafe_code, reason = "it speaks to the system's loader")]

/// Pins the library that holds this function until the process ends.
#[cfg(unix)]
pub fn stay_loaded() {
    let mut library = std::mem::MaybeUninit::uninit();
    // SAFETY: `dladdr` fills `library` when it succeeds. Opening a library that is loaded runs none of it.
    unsafe {
        if libc::dladdr(stay_loaded as *const _, library.as_mut_ptr()) != 0 {
            libc::dlopen(
                library.assume_init().dli_fname,
                libc::RTLD_LAZY | libc::RTLD_NOLOAD | libc::RTLD_NODELETE,
            );
        }
    }
}

/// Pins the library that holds this function until the process ends.
#[cfg(windows)]
pub fn stay_loaded() {
    use windows_sys::Win32::System::LibraryLoader::{
        GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS, GET_MODULE_HANDLE_EX_FLAG_PIN, GetModuleHandleExW,
    };
    let flags = GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN;
    // SAFETY: with these flags the second argument is an address in the library, and is not read.
    unsafe { GetModuleHandleExW(flags, stay_loaded as *const _, &mut std::ptr::null_mut()) };
}
