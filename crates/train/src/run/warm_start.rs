//! Starting a new run from the weights of an earlier one, which may have drawn smaller images.

use std::iter::zip;
use std::path::{self, Path, PathBuf};
use std::{fmt, fs};

use burn::tensor::Tensor;
use rwgan_base::{At, Monitor, NewFile};
use rwgan_data::ImageDims;
use rwgan_model::{Architecture, CLASS_WEIGHT, CriticKind, GeneratorKind, WeightLayout, Weights};
use toml::{Table, Value};

use super::RunDir;
use super::resume::newest_whole;
use crate::config::{Config, Document};
use crate::device::transfer;
use crate::error::{Error, Result};
use crate::gan::{AveragedCritic, Gan};
use crate::store::Classes;
use crate::store::generator::ModelFile;

/// Comes between the model and its step, in the first line of `origin.txt`.
const AT_STEP: &str = ", at its step ";
/// The keys of `[model]` that shape the critic alone.
const OF_THE_CRITIC: [&str; 3] = ["model.critic", "model.critic_width", "model.critic_size"];

/// A trained model that a new run can start from.
pub struct WarmStart {
    path: PathBuf,
    file: ModelFile,
}

/// What a new run took over from a [`WarmStart`]. It displays as a sentence on each line.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Carried {
    /// The model, as it was named.
    pub path: PathBuf,
    /// The steps that it had trained for.
    pub step: u64,
    /// Why the critic starts afresh, if it does.
    pub fresh_critic: Option<&'static str>,
    /// How many of the run's classes the model knew by name.
    pub known_classes: usize,
    /// How many it did not.
    pub new_classes: usize,
}

impl WarmStart {
    /// Opens a checkpoint, a generator's file, or a run: its newest whole checkpoint, or else its
    /// generator.
    pub fn open(path: &Path, monitor: &Monitor) -> Result<Self> {
        let run = RunDir::new(path);
        let newest = if run.holds_run() { newest_whole(&run, monitor)?.0 } else { None };
        let file = newest.map_or_else(|| ModelFile::open(path), |it| Ok(it.into()))?;
        Ok(Self { path: path.into(), file })
    }

    /// Opens the model that `run` was to start from, if any, provided that it is as it was then.
    pub fn of_origin(run: &RunDir, monitor: &Monitor) -> Result<Option<Self>> {
        if !run.origin().exists() {
            return Ok(None);
        }
        let lost = |why| Error::LostOrigin { run: run.path().into(), why };
        let words = fs::read_to_string(run.origin()).unwrap_or_default();
        let named = words.lines().next().and_then(|line| line.rsplit_once(AT_STEP));
        let (path, step) = named.ok_or_else(|| lost("its origin.txt cannot be read".into()))?;
        let start = Self::open(path.as_ref(), monitor).map_err(|error| lost(error.to_string()))?;
        match start.file.description.step.to_string() == step {
            true => Ok(Some(start)),
            false => Err(lost(format!("{path} is no longer at step {step}"))),
        }
    }

    /// The settings that it was trained with. A generator's file does not have them.
    pub fn config(&self) -> Option<&Config> {
        self.file.training.as_ref().map(|training| &training.config)
    }

    /// Its networks.
    pub fn architecture(&self) -> &Architecture {
        &self.file.description.model
    }

    /// The dimensions of its images.
    pub fn dims(&self) -> ImageDims {
        self.file.description.dims()
    }

    /// The keys and values of a config that can take over all of it, for images of `size`.
    pub(crate) fn settings(&self, size: usize) -> Vec<(String, Value)> {
        // The seed draws a projected critic's mixing of the features.
        let projected = self.config().filter(|it| it.model.critic.is_projected());
        let seed = projected.map(|config| ("seed".into(), Value::Integer(config.seed as i64)));
        // Only the ensemble suits any size.
        let keeps_critic =
            !self.grows_to(size) || self.architecture().critic == CriticKind::Ensemble;
        let keys = shaping(self.architecture(), self.dims()).chain(seed);
        keys.filter(|(key, _)| keeps_critic || !OF_THE_CRITIC.contains(&key.as_str())).collect()
    }

    /// Whether its generator can go on to draw images of `size`, which are larger than its own.
    pub(crate) fn grows_to(&self, size: usize) -> bool {
        self.architecture().generator == GeneratorKind::Light && size > self.dims().size()
    }

    /// `document`, whose generator keeps this one's base size if it has to grow.
    pub fn growing(&self, document: Document) -> Result<Document> {
        let base = self.architecture().base_size_for(self.dims().size()) as i64;
        let grows = self.grows_to(document.unchecked()?.data.size);
        Ok(if grows { document.suggest("model.base_size", base) } else { document })
    }

    /// Refuses a `config` whose networks its weights do not fit. Classes may differ, and the light
    /// generator may draw larger images.
    pub fn check(&self, config: &Config) -> Result<()> {
        let (own, new) = (self.file.networks(0)?, config.networks()?);
        let grows = self.grows_to(config.data.size);
        let fits = |own: &WeightLayout, new: &WeightLayout| {
            if grows { is_within(own, new) } else { shapes(own).eq(shapes(new)) }
        };
        let is_alike = self.dims().aspect() == config.data.aspect
            && (!grows
                || self.architecture().base_size_for(self.dims().size()) == config.model.base_size);
        let network = if !is_alike || !fits(own.generator.layout(), new.generator.layout()) {
            "generator"
        } else if self.config().is_some()
            && !grows
            && !fits(own.critic.layout(), new.critic.layout())
        {
            "critic"
        } else {
            return Ok(());
        };
        let pairs =
            zip(shaping(self.architecture(), self.dims()), shaping(&config.model, config.dims()));
        let differing = pairs.filter(|(own, new)| own != new).map(|(own, _)| own);
        let changes = differing
            .filter(|(key, _)| self.config().is_some() || !OF_THE_CRITIC.contains(&key.as_str()))
            .filter(|(key, _)| !grows || key != "data.size")
            .map(|(key, value)| format!(" --set {key}={}", value.to_string().trim_matches('"')));
        let mut fix = format!("Add{}", changes.collect::<String>());
        if network == "critic" {
            fix += ", or name a generator.safetensors to start with a fresh critic";
        }
        Err(Error::Misfit { path: self.path.clone(), network, fix })
    }

    /// Gives a fresh `gan` these weights. Its optimisers and its count of steps stay fresh.
    pub fn apply(mut self, gan: &mut Gan) -> Result<Carried> {
        self.check(&gan.config)?;
        let (device, known) = (gan.device(), self.file.description.classes.clone());
        let networks = self.file.networks(known.len())?;
        let rows = Vec::from_iter(gan.classes.names().map(|name| known.find(name).ok()));
        let fresh_critic = self.why_fresh_critic(gan, networks.critic.layout());
        let (live, averaged) = self.file.generator_prefixes();
        let mut carry =
            |prefix, from: &WeightLayout, to: &WeightLayout, fresh: &mut Weights| -> Result<()> {
                let stored = transfer::take_weights(&mut self.file.tensors, prefix, from, &device)?;
                carry_over((from, stored), (to, fresh), &known, &rows);
                Ok(())
            };

        let (generator, layout) = (&mut gan.generator, networks.generator.layout());
        carry(live, layout, &generator.layout, &mut generator.weights)?;
        match &mut gan.average {
            Some(average) if averaged != live => {
                carry(averaged, layout, &generator.layout, average)?
            }
            Some(average) => *average = generator.weights.clone(),
            None => {}
        }
        if fresh_critic.is_none() {
            carry(
                "critic.",
                networks.critic.layout(),
                &gan.critic.layout,
                &mut gan.critic.weights,
            )?;
            gan.averaged_critic = AveragedCritic::new(&gan.critic.weights);
        }
        let known_classes = rows.iter().flatten().count();
        let (step, new_classes) = (self.file.description.step, rows.len() - known_classes);
        Ok(Carried { path: self.path, step, fresh_critic, known_classes, new_classes })
    }

    fn why_fresh_critic(&self, gan: &Gan, own: &WeightLayout) -> Option<&'static str> {
        let Some(training) = &self.file.training else {
            return Some("a generator's file has none");
        };
        let is_ensemble = training.config.model.critic == CriticKind::Ensemble;
        if self.grows_to(gan.config.data.size)
            && !(is_ensemble && is_within(own, &gan.critic.layout))
        {
            Some("the old one was for smaller images")
        } else if training.projection != gan.preprocessor.fingerprint() {
            Some("the old one looked through frozen networks with other weights")
        } else if training.projection.is_some() && training.config.seed != gan.config.seed {
            Some("a projected critic suits only the seed that it was trained with")
        } else {
            None
        }
    }
}

/// The settings that decide the shapes of the networks, and a few that go with them.
fn shaping(model: &Architecture, dims: ImageDims) -> impl Iterator<Item = (String, Value)> {
    let mut model = model.clone();
    if model.generator == GeneratorKind::Light {
        model.base_size = model.base_size_for(dims.size());
    }
    let model = Table::try_from(model).expect("it is part of a config");
    let data = [("data.size", dims.size()), ("data.channels", dims.channels)];
    (model.into_iter().map(|(key, value)| (format!("model.{key}"), value)))
        .chain(data.map(|(key, value)| (key.into(), Value::Integer(value as i64))))
        .chain([("data.aspect".into(), dims.aspect().to_string().into())])
}

fn shapes(layout: &WeightLayout) -> impl Iterator<Item = (&str, &[usize])> {
    let slots = layout.parameters.iter().filter(|slot| !slot.name.ends_with(CLASS_WEIGHT));
    slots.map(|slot| (&*slot.name, &*slot.dims))
}

/// Whether `large` has all the weights of `small`.
fn is_within(small: &WeightLayout, large: &WeightLayout) -> bool {
    shapes(small).all(|shape| shapes(large).any(|it| it == shape))
}

/// Copies `stored` into `fresh` by name. A weight of the classes takes, for each class, the row
/// that `rows` names among those of the `known` ones.
fn carry_over(
    (from, stored): (&WeightLayout, Weights),
    (to, fresh): (&WeightLayout, &mut Weights),
    known: &Classes,
    rows: &[Option<usize>],
) {
    fresh.statistics.update(|fresh| {
        for (slot, values) in zip(&from.statistics, stored.statistics.iter()) {
            let place = to.statistics.iter().position(|it| it.name == slot.name);
            fresh[place.expect("the networks have been checked")] = values.clone();
        }
    });
    fresh.parameters.update(|fresh| {
        for (slot, values) in zip(&to.parameters, fresh) {
            let Some(place) = from.parameters.iter().position(|it| it.name == slot.name) else {
                continue;
            };
            let old = stored.parameters[place].clone();
            *values = if slot.name.ends_with(CLASS_WEIGHT) {
                let old = old.chunk(known.len(), 0);
                let rows = zip(rows, values.clone().chunk(rows.len(), 0));
                Tensor::cat(
                    rows.map(|(row, new)| row.map_or(new, |it| old[it].clone())).collect(),
                    0,
                )
            } else {
                old
            };
        }
    });
}

impl Carried {
    /// Keeps these words in `run`, which a [`Session`](crate::Session) holds.
    pub fn store(&self, run: &RunDir) -> Result<()> {
        // The run may be resumed from another working directory.
        let path = path::absolute(&self.path).reading(&self.path)?;
        Ok(NewFile::replace(run.origin(), Self { path, ..*self }.to_string().as_bytes())?)
    }
}

impl fmt::Display for Carried {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}{AT_STEP}{}", self.path.display(), self.step)?;
        match self.fresh_critic {
            None => writeln!(f, "The generator and the critic are carried over.")?,
            Some(why) => writeln!(f, "The generator is carried over. The critic is new: {why}.")?,
        }
        match (self.known_classes, self.new_classes) {
            (0, 0) => {}
            (known, new) => writeln!(f, "Classes: {known} carried over by name, {new} new.")?,
        }
        writeln!(f, "The optimiser and the count of steps start afresh.")
    }
}
