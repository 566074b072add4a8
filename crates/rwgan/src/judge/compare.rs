//! Measuring several runs against one reference.

use std::collections::HashSet;
use std::path::PathBuf;

use rwgan_data::{ImageDims, Mixture, Source};
use rwgan_features::{Pretrained, Zoo};
use rwgan_judge::Closeness;
use rwgan_train::{Config, Error, Result, RunDir, RunImages, TrainedGenerator};

use super::{Jury, Measure, read, require_enough};
use crate::Context;

/// The settings of the comparison in `rwgan report`.
///
/// Runs are compared if they draw the same source in the same proportions. The reference is the
/// images that all of them kept, at the smallest of their sizes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Compare {
    /// The directories of the runs.
    pub runs: Vec<PathBuf>,
    /// Other images to take as the reference, whatever the runs trained on.
    pub reference: Option<Source>,
    /// The network and the samples.
    pub measure: Measure,
}

/// What became of the runs, which are known by their places in [`Compare::runs`].
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Compared {
    /// One for each set of runs that can be compared.
    pub comparisons: Vec<Comparison>,
    /// The runs that could not be measured, and why. A run that has no other with the same data is
    /// in neither list.
    pub failures: Vec<(Vec<usize>, Error)>,
}

/// Runs that were measured in the same way.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Comparison {
    /// Where the reference is from.
    pub source: Source,
    /// How many images it has.
    pub images: usize,
    /// The dimensions that everything was brought to.
    pub dims: ImageDims,
    /// The network.
    pub features: Pretrained,
    /// The runs, the closest first.
    pub ranking: Vec<(usize, Closeness)>,
    /// Those of them that the network trained, and so flatters.
    pub flattered: Vec<usize>,
}

struct Entrant {
    place: usize,
    run: RunDir,
    config: Config,
    generator: TrainedGenerator,
}

impl Compare {
    /// Compares `runs` on their own data.
    pub fn new(runs: impl IntoIterator<Item: Into<PathBuf>>) -> Self {
        let runs = runs.into_iter().map(Into::into).collect();
        Self { runs, reference: None, measure: Measure::default() }
    }

    /// Measures the latest generator of each run. It only reads, so a run may be training.
    pub fn run(&self, context: &Context) -> Result<Compared> {
        let mut zoo = context.zoo()?;
        let (mut compared, mut groups) = (Compared::default(), Vec::<Vec<Entrant>>::new());
        for (place, run) in self.runs.iter().map(RunDir::new).enumerate() {
            let opened = run.settings().and_then(|config| {
                Ok(Entrant { generator: context.generator(run.path())?, place, run, config })
            });
            match opened {
                Ok(new) => match groups.iter_mut().find(|group| self.are_alike(&group[0], &new)) {
                    Some(group) => group.push(new),
                    None => groups.push(vec![new]),
                },
                Err(error) => compared.failures.push((vec![place], error)),
            }
        }
        for group in groups.iter().filter(|group| group.len() > 1 || self.reference.is_some()) {
            match self.rank(group, &mut zoo, context) {
                Ok(comparison) => compared.comparisons.push(comparison),
                // The user's own reference must not fail quietly.
                Err(error) if error.is_cancelled() || self.reference.is_some() => {
                    return Err(error);
                }
                Err(error) => {
                    compared.failures.push((group.iter().map(|it| it.place).collect(), error))
                }
            }
        }
        Ok(compared)
    }

    fn are_alike(&self, a: &Entrant, b: &Entrant) -> bool {
        let shape = |Config { data, .. }: &Config| (data.aspect, data.fit, data.channels);
        let has_one_source = self.reference.is_some() || a.config.reads(&b.config.data.source);
        has_one_source && shape(&a.config) == shape(&b.config)
    }

    fn rank(&self, group: &[Entrant], zoo: &mut Zoo, context: &Context) -> Result<Comparison> {
        let smallest = group.iter().min_by_key(|it| it.config.data.size).expect("it has a run");
        let (config, dims) = (&smallest.config, smallest.generator.dims());
        let reference = match &self.reference {
            Some(source) => read(&context.loader().fit(config.data.fit), source, dims)?,
            None => kept_by_all(smallest, group, context)?,
        };
        let (jury, images) =
            (Jury::new(&self.measure, Some(config), zoo, context)?, reference.len());
        let reference = jury.see_data(reference)?;
        let measure = |it: &Entrant| -> Result<_> {
            Ok((it.place, reference.closeness(&jury.see_drawn(&it.generator, dims)?)?))
        };
        let mut ranking = group.iter().map(measure).collect::<Result<Vec<_>>>()?;
        ranking.sort_by(|(_, a), (_, b)| a.distance.value.total_cmp(&b.distance.value));
        let flattered = group.iter().filter(|it| jury.flatters(it.config.model.critic));
        Ok(Comparison {
            source: self.reference.as_ref().unwrap_or(&config.data.source).clone(),
            images,
            dims,
            features: jury.network(),
            ranking,
            flattered: flattered.map(|it| it.place).collect(),
        })
    }
}

/// The images that `own` kept and no run of its `group` left out.
fn kept_by_all(own: &Entrant, group: &[Entrant], context: &Context) -> Result<Mixture> {
    let kept =
        |it: &Entrant| -> Result<Mixture> { Ok(RunImages::load(&it.run, &context.loader())?.kept) };
    let mut common = kept(own)?;
    for other in group.iter().filter(|other| other.place != own.place) {
        let theirs = kept(other)?;
        let names: HashSet<_> = (0..theirs.len()).map(|index| theirs.name(index)).collect();
        let others = (0..common.len()).filter(|&index| !names.contains(&common.name(index)));
        common = common.without(&Vec::from_iter(others));
    }
    require_enough("what all the runs kept", common.len()).map(|()| common)
}
