//! Prints the peak f32 GFLOP/s of all cores with each instruction set, the yardstick for the kernels.

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
fn main() {
    use std::arch::x86_64::*;
    use std::hint::black_box;
    use std::time::Instant;

    const ROUNDS: usize = 200_000_000;
    // Enough independent sums to hide the latency of each.
    const SUMS: usize = 12;

    macro_rules! measure {
        ($name:literal, $feature:tt, $splat:ident, $add_product:ident) => {{
            #[target_feature(enable = $feature)]
            fn one_core() -> f64 {
                let (mut sums, half) = black_box(([$splat(0.0); SUMS], $splat(0.5)));
                let start = Instant::now();
                for _ in 0..ROUNDS {
                    for sum in &mut sums {
                        *sum = $add_product(*sum, half, half);
                    }
                }
                let lanes = size_of_val(&black_box(sums)) / size_of::<f32>();
                (ROUNDS * lanes * 2) as f64 / start.elapsed().as_secs_f64() / 1e9
            }
            if is_x86_feature_detected!($feature) {
                // SAFETY: the feature has just been detected.
                let rates = rayon::broadcast(|_| unsafe { one_core() });
                println!("{}: {:.0} GFLOP/s", $name, rates.iter().sum::<f64>());
            }
        }};
    }
    measure!("AVX2", "fma", _mm256_set1_ps, _mm256_fmadd_ps);
    measure!("AVX-512", "avx512f", _mm512_set1_ps, _mm512_fmadd_ps);
}

#[cfg(not(target_arch = "x86_64"))]
fn main() {
    eprintln!("this measures x86-64 alone");
}
