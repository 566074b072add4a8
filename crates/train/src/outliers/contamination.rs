//! Estimating the share of outliers in the training data from a few trusted images.
//!
//! The estimate is the elbow of the exact robust distance between their pixels.

use rwgan_data::{Images, Loader, Mixture};
use rwgan_model::Random;
use rwgan_transport::{Points, Solver, Sweep};

use crate::config::Config;
use crate::distributed::ProcessGroup;
use crate::error::Error;
pub use crate::error::NoEstimate;

/// The most training images that are compared, which takes a few seconds.
const MOST_SAMPLED: usize = 5_000;
const MOST_TRUSTED: usize = 1_000;
/// Larger images are compared at this many random places. Shrinking them would smooth noise away.
const MOST_VALUES: usize = 3_072;

/// The share of the training data that is unlike the trusted images.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    /// The elbow: the share of outliers among the sampled images, up to 0.5.
    pub share: f64,
    /// The standard error that sampling adds. It is 0 if every training image was used.
    pub standard_error: f64,
    /// How many training images were compared.
    pub sampled: usize,
    /// How many trusted images they were compared with.
    pub trusted: usize,
}

/// Replaces `objective.eps = "auto"` by an [estimate] that rank 0 makes from `objective.trusted`.
/// An `eps` that is a number stays.
pub fn resolve_eps(
    config: &mut Config,
    data: &Mixture,
    loader: &Loader,
    group: &ProcessGroup,
) -> Result<(), Error> {
    if config.objective.awaits_elbow {
        config.validate()?;
        let source = config.objective.trusted.as_ref().expect("\"auto\" is refused without them");
        let elbow = group.decided(|| {
            let trusted = config.data.reader(loader).load(source, config.dims());
            let trusted = trusted.map_err(Error::about("objective.trusted"))?;
            estimate(data, &trusted, config.seed).map(|it| it.share).map_err(Error::NoEstimate)
        })?;
        config.objective.set_elbow(elbow);
    }
    Ok(())
}

/// Compares a sample of `data` with a sample of `trusted`, both chosen by `seed`. The trusted images
/// may also be among the data.
///
/// # Panics
/// If the two sets have images of different shapes.
pub fn estimate(data: &Mixture, trusted: &Images, seed: u64) -> Result<Estimate, NoEstimate> {
    assert_eq!(data.dims(), trusted.dims(), "the images must have one shape");
    let sampled = data.len().min(MOST_SAMPLED);
    let compared = trusted.len().min(MOST_TRUSTED).min(sampled / NoEstimate::SAMPLED_PER_TRUSTED);
    if compared < NoEstimate::LEAST_TRUSTED {
        return Err(NoEstimate::TooFew { training: data.len(), trusted: trusted.len() });
    }
    let choose = |stream, count, available| {
        Random::new(seed, "contamination", stream).choose(count, available).into_iter()
    };
    let places: Vec<usize> = choose(0, MOST_VALUES, data.dims().values()).collect();
    let dirty = points(choose(1, sampled, data.len()).map(|index| data.get(index)), &places);
    let clean = points(choose(2, compared, trusted.len()).map(|index| trusted.get(index)), &places);

    let mut solver = Solver::new(&dirty, &clean, 1.0).expect("the samples are within the limits");
    let Ok(elbow) = solver.curve(Sweep::Both).expect("nothing cancels it").elbow else {
        return Err(NoEstimate::NoElbow { sampled, trusted: compared });
    };
    // The variance of a share in a sample without replacement.
    let (share, unsampled) = (elbow.radius, (data.len() - sampled) as f64);
    let variance = share * (1.0 - share) / sampled as f64 * unsampled / (data.len() - 1) as f64;
    Ok(Estimate { share, standard_error: variance.sqrt(), sampled, trusted: compared })
}

fn points<'a>(images: impl Iterator<Item = &'a [u8]>, places: &[usize]) -> Points {
    let values = images.flat_map(|image| places.iter().map(|&place| f64::from(image[place])));
    Points::new(places.len(), values.collect()).expect("there are images, and bytes are finite")
}
