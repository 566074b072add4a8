//! Contaminated mixtures.

use std::collections::HashSet;

use rwgan_data::{Contamination, Error, ImageDims, Mixture, Result, Source};

use crate::harness::*;

/// `clean` black images, and 100 outliers with the shades 1 to 100.
fn sources(clean: usize) -> Sandbox {
    let shades: Vec<u8> = (1..=100).collect();
    Sandbox::with(&[("clean", idx(&vec![0; clean])), ("outliers", idx(&shades))])
}

fn mix(sandbox: &Sandbox, parts: &[(Source, f64)], shape: ImageDims, seed: u64) -> Result<Mixture> {
    let parts: Vec<_> = parts
        .iter()
        .cloned()
        .map(|(source, fraction)| Contamination { source, fraction })
        .collect();
    sandbox.loader().mix(&sandbox.source("clean"), &parts, shape, seed)
}

fn injected(mixture: &Mixture) -> Vec<u8> {
    let indices = (0..mixture.len()).filter(|&index| mixture.is_injected(index));
    indices.flat_map(|index| mixture.get(index)).copied().collect()
}

#[test]
fn five_percent_of_fifty_thousand_is_2632_with_every_clean_image_kept() {
    let shades: Vec<u8> = (0..50_000).map(|index| (index % 251) as u8).collect();
    let sandbox = Sandbox::with(&[("clean", idx(&shades))]);
    let mixture = mix(&sandbox, &[(Source::UniformNoise, 0.05)], DOT, 0).unwrap();
    assert_eq!((mixture.len(), mixture.injected(), injected(&mixture).len()), (52_632, 2632, 2632));
    let kept = (0..mixture.len()).filter(|&index| !mixture.is_injected(index));
    assert!(kept.map(|index| mixture.get(index)[0]).eq(shades));
}

#[test]
fn noise_is_the_chacha8_stream_of_the_seed() {
    let shape = ImageDims::square(4, 1);
    let mixture = mix(&sources(4), &[(Source::UniformNoise, 0.5)], shape, 7).unwrap();
    assert_eq!(injected(&mixture), expected("noise-of-seed-7").1);
}

#[test]
fn the_seed_alone_decides_which_outliers_come_and_none_comes_twice() {
    let sandbox = sources(60);
    let [a, again, b] = [1, 1, 2]
        .map(|seed| mix(&sandbox, &[(sandbox.source("outliers"), 0.5)], DOT, seed).unwrap());
    assert_eq!((injected(&a), a.fingerprint()), (injected(&again), again.fingerprint()));
    assert!(injected(&a) != injected(&b) && a.fingerprint() != b.fingerprint());
    assert_eq!(injected(&a).into_iter().collect::<HashSet<_>>().len(), 60);
    assert_eq!(a.name(60), format!("outliers[{}]", a.get(60)[0] - 1));
}

#[test]
fn several_sources_each_get_their_share_in_the_clean_shape() {
    let sandbox = sources(70);
    let parts = [(sandbox.source("outliers"), 0.2), (Source::UniformNoise, 0.1)];
    let mixture = mix(&sandbox, &parts, ImageDims::square(3, 3), 0).unwrap();
    let is_plain = |&index: &usize| mixture.get(index) == [mixture.get(index)[0]; 27];
    assert_eq!((mixture.len(), (70..100).filter(is_plain).count()), (100, 20));
}

#[test]
fn too_few_outliers_is_an_error_or_a_stated_even_reuse() {
    let sandbox = sources(250);
    let parts = [Contamination { source: sandbox.source("outliers"), fraction: 0.5 }];
    let mix = |reuse| {
        sandbox.loader().reuse_outliers(reuse).mix(&sandbox.source("clean"), &parts, DOT, 0)
    };
    assert_mentions(
        &mix(false).unwrap_err().to_string(),
        &["250", "only 100", "data.reuse_outliers"],
    );

    let shades = injected(&mix(true).unwrap());
    assert_mentions(&sandbox.warnings(), &["up to 3 times"]);
    for shade in 1..=100 {
        assert!(matches!(shades.iter().filter(|&&it| it == shade).count(), 2 | 3));
    }
}

#[test]
fn impossible_fractions_are_refused() {
    for fractions in [&[1.0][..], &[-0.1], &[f64::NAN], &[0.6, 0.6], &[0.5, -0.2]] {
        let parts: Vec<_> =
            fractions.iter().map(|&fraction| (Source::UniformNoise, fraction)).collect();
        assert!(matches!(mix(&sources(1), &parts, DOT, 0), Err(Error::Fractions(_))));
    }
}
