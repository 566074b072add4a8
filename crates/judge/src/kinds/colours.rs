//! The colour of what an image shows. Pretrained features hardly tell it.

use rwgan_data::{ImageDims, Picture};

use super::Member;

pub(super) const NAMES: [&str; 11] = [
    "black", "grey", "white", "brown", "red", "orange", "yellow", "green", "blue", "purple", "pink",
];
/// An image is reduced to this side, and the middle half of that is its subject.
const SIDE: usize = 24;

/// The commonest colour in the middle of `picture`. The more of it there is, the more typical.
pub(super) fn of(picture: Picture) -> Member {
    let pixels = picture.fit_by(rwgan_data::Fit::Stretch, ImageDims::square(SIDE, 3));
    let middle = SIDE / 4..3 * SIDE / 4;
    let rows = pixels.as_chunks::<3>().0.chunks(SIDE).take(middle.end).skip(middle.start);
    let names = Vec::from_iter(rows.flat_map(|row| &row[middle.clone()]).map(|&it| name(it)));
    let votes = NAMES.map(|own| names.iter().filter(|&&name| name == own).count() as f32);
    Member::highest(votes)
}

fn name(pixel: [u8; 3]) -> &'static str {
    let [red, green, blue] = pixel.map(|level| f32::from(level) / 255.0);
    let value = red.max(green).max(blue);
    let chroma = value - red.min(green).min(blue);
    let saturation = chroma / value.max(f32::EPSILON);
    // The angle on the colour wheel, in degrees from red.
    let hue = (3_f32.sqrt() * (green - blue)).atan2(2.0 * red - green - blue).to_degrees();
    let is_dull = saturation < 0.25 || chroma < 0.12;
    match hue {
        _ if is_dull && value < 0.3 => "black",
        _ if is_dull && value < 0.7 => "grey",
        _ if is_dull => "white",
        -35.0..14.0 if saturation < 0.5 && value > 0.6 => "pink",
        -22.0..14.0 => "red",
        14.0..45.0 if saturation < 0.6 || value < 0.6 => "brown",
        14.0..38.0 => "orange",
        38.0..70.0 => "yellow",
        70.0..170.0 => "green",
        -100.0..-45.0 => "purple",
        -45.0..0.0 => "pink",
        _ => "blue",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_colours_of_css_have_their_names() {
        let named = [
            (0x000000, "black"),
            (0x808080, "grey"),
            (0xfffff0, "white"),
            (0x8b4513, "brown"),
            (0xdc143c, "red"),
            (0xff8c00, "orange"),
            (0xffd700, "yellow"),
            (0x228b22, "green"),
            (0x000080, "blue"),
            (0x87ceeb, "blue"),
            (0x800080, "purple"),
            (0xff69b4, "pink"),
        ];
        for (code, expected) in named {
            let [_, pixel @ ..] = u32::to_be_bytes(code);
            assert_eq!(name(pixel), expected, "{code:06x}");
        }
    }

    #[test]
    fn the_subject_counts_and_not_the_larger_ground() {
        let pixel = |at: usize| match (at % 32, at / 32) {
            (9..23, 6..26) => [200, 20, 30],
            _ => [20, 160, 40],
        };
        let pixels = (0..1024).flat_map(pixel).collect();
        assert_eq!(NAMES[of(Picture { width: 32, height: 32, channels: 3, pixels }).kind], "red");
    }
}
