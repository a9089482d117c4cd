//! Nodes in a pair of x86 vector registers. Two independent chains of instructions hide each other's latency.
//!
//! These types must be used only once `pulp` has found their instructions on this processor. They cannot be named
//! outside `membrane`, where the dispatch in `kernel` is the only place that picks them.

/// Applies an intrinsic to both halves of its arguments.
macro_rules! by_halves {
    ($intrinsic:expr $(, $halves:expr)*) => {
        // SAFETY: the processor has the instructions (see the module's comment), and they touch no memory.
        unsafe { [$intrinsic($($halves[0]),*), $intrinsic($($halves[1]),*)] }
    };
}

/// Methods that are one instruction on each half.
macro_rules! instructions {
    ($($method:ident($($operand:ident),*) = $intrinsic:ident;)*) => {$(
        #[cfg_attr(optimised, inline(always))]
        fn $method(self, $($operand: Self),*) -> Self {
            Self(by_halves!($intrinsic, self.0 $(, $operand.0)*))
        }
    )*};
}

/// Makes a pair of registers a [`super::Packed`] number.
macro_rules! packed {
    ($name:ident, $scalar:ty) => {
        impl crate::membrane::number::Packed<$scalar> for $name {
            const WIDTH: usize = size_of::<Self>() / size_of::<$scalar>();

            #[cfg_attr(optimised, inline(always))]
            fn load(values: &[$scalar]) -> Self {
                let values = values[..size_of::<Self>() / size_of::<$scalar>()].as_ptr();
                // SAFETY: the slice was just checked to hold `Self`'s bytes, and any bytes are a valid vector.
                unsafe { values.cast::<Self>().read_unaligned() }
            }

            #[cfg_attr(optimised, inline(always))]
            fn store(self, values: &mut [$scalar]) {
                let values = values[..size_of::<Self>() / size_of::<$scalar>()].as_mut_ptr();
                // SAFETY: the slice was just checked to hold `Self`'s bytes, and any bytes are a valid float.
                unsafe { values.cast::<Self>().write_unaligned(self) }
            }
        }
    };
}

mod avx2;
mod avx512;
mod mixed;
mod single;

pub(in crate::membrane) use avx2::Avx2;
pub(in crate::membrane) use avx512::Avx512;
pub(in crate::membrane) use mixed::Mixed;
pub(in crate::membrane) use single::Single;
