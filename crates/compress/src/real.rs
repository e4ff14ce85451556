use std::fmt::Debug;
use std::sync::Arc;

use num_complex::{Complex, Complex64};
use pulp::{Simd, WithSimd};
use rustfft::{Fft, FftDirection, FftNum};

use crate::simd::dispatch;

/// The precision of a plan: `f32`, which is about twice as fast, or `f64`. Sealed.
pub trait Real: sealed::Kernels + Copy + Debug + Into<f64> + Send + Sync + 'static {
    /// Rounds a double-precision number to this precision.
    fn narrow(value: Complex64) -> Complex<Self>;
}

mod sealed {
    use super::{Arc, Complex, Fft, FftDirection, FftNum};

    /// Not generic, so that no user's crate compiles these again.
    pub trait Kernels: FftNum {
        fn plan_fft(length: usize, direction: FftDirection) -> Arc<dyn Fft<Self>>;
        fn multiply(a: &[Complex<Self>], b: &[Complex<Self>], product: &mut [Complex<Self>]);
    }
}

pub(crate) fn multiply<T: Real>(a: &[Complex<T>], b: &[Complex<T>], product: &mut [Complex<T>]) {
    T::multiply(a, b, product);
}

struct Multiply<'a, T>(&'a [Complex<T>], &'a [Complex<T>], &'a mut [Complex<T>]);

macro_rules! precision {
    ($real:ty, $plan:ident, $vectors:ident, $vectors_mut:ident, $multiply:ident) => {
        impl Real for $real {
            #[inline]
            fn narrow(value: Complex64) -> Complex<Self> {
                Complex::new(value.re as $real, value.im as $real)
            }
        }

        impl sealed::Kernels for $real {
            fn plan_fft(length: usize, direction: FftDirection) -> Arc<dyn Fft<Self>> {
                subpulse_fft::$plan(length, direction)
            }

            fn multiply(a: &[Complex<Self>], b: &[Complex<Self>], product: &mut [Complex<Self>]) {
                dispatch(Multiply(a, b, product));
            }
        }

        impl WithSimd for Multiply<'_, $real> {
            type Output = ();

            #[inline(always)]
            fn with_simd<S: Simd>(self, simd: S) {
                let ((a, a_rest), (b, b_rest)) = (S::$vectors(self.0), S::$vectors(self.1));
                let (product, product_rest) = S::$vectors_mut(self.2);
                for ((product, &a), &b) in product.iter_mut().zip(a).zip(b) {
                    *product = simd.$multiply(a, b);
                }
                for ((product, a), b) in product_rest.iter_mut().zip(a_rest).zip(b_rest) {
                    *product = a * b;
                }
            }
        }
    };
}

precision!(f32, plan_single, as_simd_c32s, as_mut_simd_c32s, mul_e_c32s);
precision!(f64, plan_double, as_simd_c64s, as_mut_simd_c64s, mul_e_c64s);
