//! Networks for a config that may ask for labels, without its data.

use burn::tensor::Device;
use rwgan_data::{Images, Labels, Loader, Mixture};
use rwgan_features::Zoo;
use rwgan_model::Networks;
use rwgan_train::{Config, Gan};

const NAMES: [&str; 3] = ["a", "b", "c"];

pub fn classes(config: &Config) -> usize {
    if config.data.labels { NAMES.len() } else { 0 }
}

pub fn networks(config: &Config) -> Networks {
    let dims = config.dims();
    config.model.networks_for([dims.height, dims.width, dims.channels], classes(config)).unwrap()
}

pub fn fresh_gan(config: &Config, device: &Device) -> Gan {
    let images = Images::from_pixels(config.dims(), vec![0; NAMES.len() * config.dims().values()]);
    let data =
        Mixture::from(images).with_labels(Labels::new(NAMES.map(String::from), 0..NAMES.len()));
    Gan::new(config, &data, &mut Zoo::new(&Loader::default(), device)).unwrap()
}
