//! Which settings make sense.

use std::fmt::Display;

use rwgan_data::{Aspect, limits};
use rwgan_features::{Dinov2Size, Pretrained};
use rwgan_metrics::Keep;
use rwgan_model::{Architecture, CriticKind, GeneratorKind, Kind, Reweighter};
use rwgan_screen::{FEWEST_IMAGES, MOST_IMAGES};

use super::{Config, ConfigError, Evaluation, Objective, ObjectiveKind, PenaltyKind};

const MAX_BATCH: usize = 1 << 16;
const MAX_STEPS: u64 = 1 << 40;

fn require(
    key: &str,
    value: impl Display,
    holds: bool,
    rule: impl Display,
) -> Result<(), ConfigError> {
    if holds { Ok(()) } else { Err(ConfigError::key(key, format!("must be {rule}, not {value}"))) }
}

fn between<T: Display + PartialOrd>(
    key: &str,
    value: T,
    low: T,
    high: T,
) -> Result<(), ConfigError> {
    require(key, &value, low <= value && value <= high, format!("between {low} and {high}"))
}

fn share(key: &str, value: f64) -> Result<(), ConfigError> {
    require(key, value, (0.0..1.0).contains(&value), "at least 0 and below 1")
}

fn positive(key: &str, value: f64) -> Result<(), ConfigError> {
    require(key, value, value.is_finite() && value > 0.0, "above 0")
}

fn not_negative(key: &str, value: f64) -> Result<(), ConfigError> {
    require(key, value, value.is_finite() && value >= 0.0, "at least 0")
}

impl Objective {
    fn validate(&self) -> Result<(), ConfigError> {
        share("objective.eps", self.eps)?;
        let without_eps = "for an objective that has no eps";
        if self.awaits_elbow {
            require(
                "objective.eps",
                "auto",
                self.kind.uses_eps(),
                format!("a number {without_eps}"),
            )?;
            if self.trusted.is_none() {
                let message = "is \"auto\", which needs a few hundred clean images to compare the \
                               data with; name them in objective.trusted";
                return Err(ConfigError::key("objective.eps", message));
            }
        }
        between("objective.margin", self.margin, 0.0, 0.4)?;
        share("objective.elbow", self.elbow)?;
        let may_drop = self.drop_every == 0 || self.kind.uses_eps();
        require("objective.drop_every", self.drop_every, may_drop, format!("0 {without_eps}"))?;
        positive("objective.drop_above", self.drop_above)?;
        not_negative("objective.rho", self.rho)?;
        between("objective.weight_width", self.weight_width, 1, Architecture::MAX_UNITS)?;
        between("objective.blocks", self.blocks, 1, MAX_BATCH)
    }
}

impl Config {
    /// Checks that each setting is in range.
    pub fn validate(&self) -> Result<(), ConfigError> {
        let Self { data, model, augment, objective, penalty, optimizer, train, .. } = self;
        between("seed", self.seed, 0, i64::MAX as u64)?;
        between("data.size", data.size, 1, limits::SIZE)?;
        require(
            "data.channels",
            data.channels,
            matches!(data.channels, 1 | 3),
            "1 (grey) or 3 (colour)",
        )?;
        between("data.reading", data.layout.reading, 1, rwgan_data::Layout::READING)?;
        for (index, contamination) in self.contamination.iter().enumerate() {
            let (key, total) =
                (format!("contamination.{index}.fraction"), self.contaminated_share());
            share(&key, contamination.fraction)?;
            let rule = format!("at most {} over all contaminations", limits::CONTAMINATION);
            require(&key, total, total <= limits::CONTAMINATION, rule)?;
        }
        self.screen.share.into_iter().try_for_each(|value| share("screen.share", value))?;
        between("screen.most_described", self.screen.most_described, FEWEST_IMAGES, MOST_IMAGES)?;
        let rule = "1:1 for the paper's networks, which take only squares";
        require(
            "data.aspect",
            data.aspect,
            self.takes_rectangles() || data.aspect == Aspect::SQUARE,
            rule,
        )?;
        self.networks()?;
        positive("model.batch_norm_epsilon", model.batch_norm_epsilon)?;
        between("model.style_mixing", model.style_mixing, 0.0, 1.0)?;
        between("model.residual_blocks", model.residual_blocks, 0, 6)?;
        let (base, rule) = (model.base_size, "0, or a power of two from 16 to 256");
        require("model.base_size", base, matches!(base, 0 | 16 | 32 | 64 | 128 | 256), rule)?;
        let size = model.critic_size;
        require("model.critic_size", size, matches!(size, 64 | 128 | 256), "64, 128 or 256")?;
        let fits = !model.critic.is_projected() || data.size <= 256;
        require("data.size", data.size, fits, "at most 256 for the projected critic")?;
        between("augment.color", augment.color, 0.0, 1.0)?;
        // Beyond a half, some pixels would hardly ever reach the critic.
        between("augment.shift", augment.shift, 0.0, 0.5)?;
        between("augment.cutout", augment.cutout, 0.0, 0.5)?;

        objective.validate()?;
        let fits = objective.kind != ObjectiveKind::ChiSquared || data.size >= Reweighter::MIN_SIZE;
        require(
            "data.size",
            data.size,
            fits,
            format!("at least {} for chi-squared", Reweighter::MIN_SIZE),
        )?;

        not_negative("penalty.weight", penalty.weight)?;
        between("penalty.every", penalty.every, 1, 1000)?;
        not_negative("penalty.path_length", penalty.path_length)?;
        let has_styles = model.kind == Kind::Stylegan2 && model.generator == GeneratorKind::Paper;
        let without_path_length = [
            (!has_styles, "0 for a model without styles"),
            (train.reuse_samples, "0 while train.reuse_samples is true"),
        ];
        for (applies, rule) in without_path_length {
            let holds = !applies || penalty.path_length == 0.0;
            require("penalty.path_length", penalty.path_length, holds, rule)?;
        }
        between("penalty.path_length_every", penalty.path_length_every, 1, MAX_STEPS)?;

        not_negative("optimizer.clip_norm", optimizer.clip_norm)?;
        positive("optimizer.learning_rate", optimizer.learning_rate)?;
        not_negative("optimizer.muon_rate", optimizer.muon_rate)?;
        positive("optimizer.critic_factor", optimizer.critic_factor)?;
        optimizer.betas.iter().try_for_each(|&beta| share("optimizer.betas", beta))?;
        positive("optimizer.epsilon", optimizer.epsilon)?;

        between("train.steps", train.steps, 1, MAX_STEPS)?;
        // Batch statistics need two images.
        between("train.batch_size", train.batch_size, 2, MAX_BATCH)?;
        between("train.micro_batch", train.micro_batch, 0, MAX_BATCH)?;
        between("train.critic_steps", train.critic_steps, 1, 1000)?;
        not_negative("train.pairing", train.pairing)?;
        share("train.average", train.average)?;
        between("train.log_every", train.log_every, 1, MAX_STEPS)?;
        between("train.sample_every", train.sample_every, 1, MAX_STEPS)?;
        between("train.checkpoint_every", train.checkpoint_every, 1, MAX_STEPS)?;
        between("evaluation.count", self.evaluation.count, 2, Keep::MOST_FEATURES)?;
        let Evaluation { features, coarse, .. } = self.evaluation;
        let fits = !coarse
            || features == Pretrained::Dinov2(Dinov2Size::Small)
            || features == Pretrained::Dinov2Coarse;
        require("evaluation.coarse", coarse, fits, format!("false for the {features} features"))?;
        let keep = train.keep_checkpoints;
        require("train.keep_checkpoints", keep, keep >= 2, "at least 2, so that one is spare")
    }

    /// Settings that are allowed but probably not meant.
    pub fn warnings(&self) -> Vec<String> {
        let (eps, share) = (self.objective.eps, self.contaminated_share());
        let mut warnings = Vec::new();
        let is_auto = self.objective.awaits_elbow;
        if self.objective.trusted.is_some() && !is_auto && eps != self.objective.eps_from_elbow() {
            warnings
                .push("objective.trusted has no effect unless objective.eps is \"auto\"".into());
        }
        let is_cleaned = self.screen.enabled || self.data.exclude.is_some();
        let falls_short = !is_auto && !is_cleaned && eps > 0.0 && eps < share - 1e-9;
        if self.objective.kind.uses_eps() && falls_short {
            warnings.push(format!(
                "objective.eps is {eps}, below the contamination of {}, so the generator will \
                 learn some outliers; set it a little above",
                share as f32
            ));
        }
        if !self.screen.enabled && self.screen.has_requests() {
            warnings.push("[screen] has no effect while screen.enabled is false".into());
        }
        let is_projected = self.model.critic.is_projected();
        if is_projected && self.penalty.kind == PenaltyKind::Gradient && self.penalty.weight > 0.0 {
            warnings.push(
                "spectral normalisation already bounds the projected critic's slope, so the \
                 gradient penalty only works against it; set penalty.weight to 0"
                    .into(),
            );
        }
        let replaces_both = is_projected && self.model.generator != GeneratorKind::Paper;
        if replaces_both && self.model.kind != Kind::default() {
            warnings.push(
                "model.kind has no effect while both model.generator and model.critic are set"
                    .into(),
            );
        }
        if !is_projected && self.projection.weights.is_some() {
            warnings.push(
                "projection.weights has no effect unless model.critic is \"projected\"".into(),
            );
        }
        if self.model.critic != CriticKind::Ensemble && self.projection.dinov2.is_some() {
            warnings
                .push("projection.dinov2 has no effect unless model.critic is \"ensemble\"".into());
        }
        let of_the_light = [
            ("model.residual_blocks", self.model.residual_blocks > 0),
            ("model.base_size", self.model.base_size > 0),
            ("optimizer.muon_rate", self.optimizer.muon_rate > 0.0),
        ];
        for (key, is_set) in of_the_light {
            if is_set && self.model.generator != GeneratorKind::Light {
                warnings.push(format!("{key} has no effect unless model.generator is \"light\""));
            }
        }
        if self.train.steps < self.train.critic_steps {
            warnings.push(
                "train.steps is below train.critic_steps, so the generator will not be trained"
                    .into(),
            );
        }
        if self.evaluation != Evaluation::default()
            && !(1..=self.train.steps).contains(&self.evaluation.every)
        {
            warnings.push(
                "nothing will be evaluated unless evaluation.every is between 1 and train.steps"
                    .into(),
            );
        }
        warnings
    }

    /// Whether all of its networks take images that are not square.
    pub(crate) fn takes_rectangles(&self) -> bool {
        self.model.draws_rectangles() && self.objective.kind != ObjectiveKind::ChiSquared
    }

    fn contaminated_share(&self) -> f64 {
        self.contamination.iter().map(|contamination| contamination.fraction).sum()
    }
}
