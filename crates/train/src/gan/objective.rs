//! The configured objective, and the network that the chi-squared one trains on the side.

use burn::tensor::{Device, Tensor};
use rwgan_loss::{self as loss, rivals};
use rwgan_model::Reweighter;

use super::Learner;
use crate::config::{Config, Objective, ObjectiveKind};
use crate::distributed::{Ascent, BatchSplit, Outputs};

/// What the critic maximises.
pub(crate) struct RobustObjective {
    /// As configured, except that `eps` falls as images are dropped.
    pub(crate) settings: Objective,
    /// The chi-squared objective's weight network.
    pub(super) reweighter: Option<(Reweighter, Learner)>,
}

impl RobustObjective {
    pub(super) fn new(config: &Config, device: &Device) -> Self {
        let reweighter = config.reweighter().map(|network| {
            let factor = config.optimizer.critic_factor;
            let learner = Learner::new("reweighter", network.layout(), factor, config, device);
            (network, learner)
        });
        Self { settings: config.objective.clone(), reweighter }
    }

    /// Its value on the logits of the whole batch. `real` and `classes` are this process's rows,
    /// which few objectives need. With a `table`, the weight network takes that update.
    pub(super) fn value(
        &mut self,
        [data, generated]: [Tensor<2>; 2],
        real: &Tensor<4>,
        classes: Option<&Tensor<2>>,
        table: Option<Tensor<1>>,
        split: &BatchSplit,
    ) -> Tensor<1> {
        let Objective { kind, eps, blocks, .. } = self.settings;
        let [f_data, f_gen] = [&data, &generated].map(|logits| || loss::scores(logits.clone()));
        match kind {
            ObjectiveKind::OneSided => loss::one_sided(f_data(), f_gen(), eps),
            ObjectiveKind::TwoSided => match classes.map(|own| split.forward(own, |rows| [rows])) {
                Some([classes]) => loss::two_sided_by_class(f_data(), f_gen(), classes, eps),
                None => loss::two_sided(f_data(), f_gen(), eps),
            },
            ObjectiveKind::Trimmed => loss::trimmed(f_data(), f_gen(), eps),
            ObjectiveKind::Hinge => loss::hinge(data, generated, eps),
            ObjectiveKind::MedianOfMeans => rivals::median_of_means(f_data(), f_gen(), blocks),
            ObjectiveKind::ChiSquared => {
                let weights = self.reweigh(f_data().inner(), real.clone(), table, split);
                rivals::weighted(f_data(), f_gen(), weights)
            }
        }
    }

    /// How much of each image counts, from 0 to 1, given the scores of the whole batch.
    pub(super) fn kept(&self, f_data: Tensor<1>) -> Tensor<1> {
        let Objective { kind, eps, .. } = self.settings;
        loss::kept(f_data, if kind.uses_eps() { eps } else { 0.0 })
    }

    /// The weights of the images, as constants. When it is due, their network then takes a step.
    fn reweigh(
        &mut self,
        f_data: Tensor<1>,
        real: Tensor<4>,
        table: Option<Tensor<1>>,
        split: &BatchSplit,
    ) -> Tensor<1> {
        let (network, learner) =
            self.reweighter.as_mut().expect("chi-squared has a weight network");
        let Some(table) = table else {
            let theta = &learner.weights.parameters;
            let [raw] = split.forward(&real, |real| [network.raw(theta, real)]);
            return Reweighter::normalize(raw);
        };
        let Ascent { gradients, outputs: [raw], .. } = split.gradient(
            &learner.weights.parameters,
            real,
            |theta, real| Outputs { values: [network.raw(theta, real)], penalty: None },
            |[raw]| -rivals::weight_loss(f_data, Reweighter::normalize(raw), self.settings.rho),
        );
        learner.descend(gradients, table);
        Reweighter::normalize(raw)
    }
}
