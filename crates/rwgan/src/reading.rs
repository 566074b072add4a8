//! How a job reads a source.

use rwgan_data::{Fit, Layout, Loader, Range, Source};

use crate::Context;

/// What overrules the guesses about a source.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reading {
    /// How images are brought to other proportions. By default it is as a model's were, or else
    /// by cropping.
    pub fit: Option<Fit>,
    /// The stored values that mean black and white, or `None` to work them out.
    pub range: Option<Range>,
    /// What to take from the source.
    pub layout: Layout,
}

impl Reading {
    /// Whether it overrules anything.
    pub fn is_given(&self) -> bool {
        *self != Self::default()
    }

    /// A loader that takes this layout from `source`. `trained` is the fit of a model's images.
    pub(crate) fn loader(
        &self,
        source: Option<&Source>,
        trained: Option<Fit>,
        context: &Context,
    ) -> Loader {
        let loader =
            context.loader().fit(self.fit.or(trained).unwrap_or_default()).range(self.range);
        source.into_iter().fold(loader, |loader, source| loader.layout(source, self.layout.clone()))
    }
}
