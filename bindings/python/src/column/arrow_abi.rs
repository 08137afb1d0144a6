//! The structures of Arrow's C data and stream interfaces.
//!
//! A value of one of these types is owned, and is either released or as its producer filled it in.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::{mem, ptr, slice};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

#[repr(C)]
pub struct Schema {
    format: *const c_char,
    name: *const c_char,
    metadata: *const c_char,
    flags: i64,
    n_children: i64,
    children: *mut *mut Self,
    dictionary: *mut Self,
    release: Option<unsafe extern "C" fn(*mut Self)>,
    private_data: *mut c_void,
}

#[repr(C)]
pub struct Array {
    length: i64,
    null_count: i64,
    offset: i64,
    n_buffers: i64,
    n_children: i64,
    buffers: *const *const u8,
    children: *mut *mut Self,
    dictionary: *mut Self,
    release: Option<unsafe extern "C" fn(*mut Self)>,
    private_data: *mut c_void,
}

type Getter<T> = Option<unsafe extern "C" fn(*mut Stream, *mut T) -> c_int>;

#[repr(C)]
pub struct Stream {
    get_schema: Getter<Schema>,
    get_next: Getter<Array>,
    get_last_error: Option<unsafe extern "C" fn(*mut Self) -> *const c_char>,
    release: Option<unsafe extern "C" fn(*mut Self)>,
    private_data: *mut c_void,
}

macro_rules! owned {
    ($($kind:ident in $capsule:literal),*) => {$(
        impl $kind {
            fn released() -> Self {
                // SAFETY: every field is a number, a raw pointer or an optional function.
                unsafe { mem::zeroed() }
            }

            /// Moves it out of its capsule, which then has nothing to release.
            pub fn take(capsule: &Bound<'_, PyAny>) -> PyResult<Self> {
                let place = capsule.cast::<PyCapsule>()?.pointer_checked(Some($capsule))?;
                // SAFETY: a capsule of this name points to this structure, which may be moved.
                let taken = unsafe { ptr::replace(place.cast().as_ptr(), Self::released()) };
                match taken.release {
                    Some(_) => Ok(taken),
                    None => Err(malformed("has been used up")),
                }
            }
        }

        impl Drop for $kind {
            fn drop(&mut self) {
                if let Some(release) = self.release {
                    // SAFETY: this is the owner's one call of the producer's function.
                    unsafe { release(self) }
                }
            }
        }
    )*};
}

owned!(Schema in c"arrow_schema", Array in c"arrow_array", Stream in c"arrow_array_stream");

impl Schema {
    /// The type, in the interface's own notation.
    pub fn format(&self) -> String {
        // SAFETY: the format is a C string that lasts until the schema is released.
        unsafe { text(self.format) }
    }

    /// The name of its extension type, such as `arrow.uuid`, which gives the bytes their meaning.
    pub fn extension(&self) -> Option<String> {
        let mut next = self.metadata.cast::<u8>();
        // SAFETY: metadata that isn't null is a count of pairs, then each name and value after its
        // length, and lasts until the schema is released. The calls below take it in that order.
        let mut take = |bytes: usize| unsafe {
            let taken = slice::from_raw_parts(next, bytes);
            next = next.add(bytes);
            taken
        };
        let number =
            |bytes: &[u8]| usize::try_from(i32::from_ne_bytes(bytes.try_into().ok()?)).ok();
        let pairs = (!self.metadata.is_null()).then(|| number(take(4)))??;
        let mut field = || number(take(4)).map(&mut take);
        for _ in 0..pairs {
            if let (b"ARROW:extension:name", value) = (field()?, field()?) {
                return Some(String::from_utf8_lossy(value).into_owned());
            }
        }
        None
    }

    pub fn is_dictionary(&self) -> bool {
        !self.dictionary.is_null()
    }
}

impl Array {
    /// Where its rows start in the buffers, and how many there are.
    pub fn offset_and_len(&self) -> PyResult<(usize, usize)> {
        Ok((count(self.offset)?, count(self.length)?))
    }

    pub fn may_have_nulls(&self) -> bool {
        self.null_count != 0 && self.addresses().first().is_some_and(|at| !at.is_null())
    }

    pub fn buffer_count(&self) -> usize {
        self.addresses().len()
    }

    /// The first `count` items of a buffer, as bytes, since it need not be aligned.
    ///
    /// # Safety
    /// The array's format says that this buffer has that many. The interface gives no sizes.
    pub unsafe fn buffer<const N: usize>(&self, at: usize, count: usize) -> PyResult<&[[u8; N]]> {
        match self.addresses().get(at) {
            Some(_) if count == 0 => Ok(&[]),
            Some(start) if !start.is_null() && count <= isize::MAX as usize / N => {
                // SAFETY: by this function's contract. It stays unchanged until it is released.
                Ok(unsafe { slice::from_raw_parts(start.cast(), count) })
            }
            _ => Err(malformed("lacks a buffer")),
        }
    }

    fn addresses(&self) -> &[*const u8] {
        match usize::try_from(self.n_buffers) {
            // SAFETY: the producer lists that many, until the array is released.
            Ok(count) if !self.buffers.is_null() => unsafe {
                slice::from_raw_parts(self.buffers, count)
            },
            _ => &[],
        }
    }
}

impl Stream {
    pub fn schema(&mut self) -> PyResult<Schema> {
        self.get(self.get_schema, Schema::released())
    }

    pub fn next_array(&mut self) -> PyResult<Option<Array>> {
        let array = self.get(self.get_next, Array::released())?;
        Ok(array.release.is_some().then_some(array))
    }

    fn get<T>(&mut self, getter: Getter<T>, mut out: T) -> PyResult<T> {
        let getter = getter.ok_or_else(|| malformed("lacks a callback"))?;
        // SAFETY: the stream is live, and `out` is room for what this callback writes.
        let code = unsafe { getter(self, &mut out) };
        if code == 0 {
            return Ok(out);
        }
        // A call that fails hands nothing over.
        mem::forget(out);
        // SAFETY: after a failure, this gives null or a C string that lasts until the next call.
        let cause = self.get_last_error.map(|last| unsafe { text(last(self)) });
        Err(PyValueError::new_err(format!(
            "keys: the Arrow stream failed with error {code}: {}",
            cause.unwrap_or_default()
        )))
    }
}

/// # Safety
/// `start` is null or a C string.
unsafe fn text(start: *const c_char) -> String {
    if start.is_null() {
        return String::new();
    }
    // SAFETY: by this function's contract.
    unsafe { CStr::from_ptr(start) }.to_string_lossy().into()
}

/// A size, small enough that two of them add up without overflow.
pub fn count(number: i64) -> PyResult<usize> {
    let count = isize::try_from(number).and_then(usize::try_from);
    count.map_err(|_| malformed(&format!("has a length or offset of {number}")))
}

pub fn malformed(flaw: &str) -> PyErr {
    PyValueError::new_err(format!("keys: the Arrow data {flaw}; give a valid array"))
}
