//! Where the cut lies. `docs/method.md` gives the gaps that were measured on either side.

/// An image on its own is an outlier beyond this gap.
pub(super) const LONE_GAP: f32 = 1.08;
/// The gap of its texture counts for at most so many times that of its subject or its parts.
pub(super) const TEXTURE_REACH: f32 = 1.1;
/// A large group with no links to the rest is foreign beyond this gap.
const GROUP_GAP: f32 = 0.98;
/// The same for a group with none of the trusted images in it.
const UNTRUSTED_GAP: f32 = 0.7;
/// A member of a foreign group may fall this far short of the group's limit.
const MEMBER_SLACK: f32 = 0.08;

/// Images are as good as unrelated beyond this squared distance, which is a cosine of 0.4.
pub(super) const UNRELATED: f32 = 1.2;
/// A spread may always be this many times the squared distance to an image's neighbours.
pub(super) const NEIGHBOURHOOD_REACH: f32 = 1.5;

/// A set with less conductance than this is detached.
pub(super) const DETACHED: f32 = 0.03;
/// A set with this conductance is no more of a group than any images are.
const ATTACHED: f32 = 2.0 * DETACHED;

/// A group with more than this share of the images is likelier to be a part of the subject.
pub(super) const LARGE_SHARE: f32 = 0.32;
/// So it is foreign only beyond this gap.
pub(super) const LARGE_GAP: f32 = 1.2;
/// With more than this share, nothing says that the group is the foreign one and not the rest.
pub(super) const RIVAL_SHARE: f32 = 0.45;

/// The limits on gaps, which are lower where trusted images say what belongs.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    least: f32,
}

impl Limits {
    pub(super) fn new(has_trusted: bool) -> Self {
        Self { least: if has_trusted { UNTRUSTED_GAP } else { GROUP_GAP } }
    }

    /// The gap beyond which a set is foreign. The smaller or the more attached it is, the nearer
    /// this is to the limit for one image.
    pub(super) fn for_group(self, size: usize, conductance: f32) -> f32 {
        let looseness = (size as f32).sqrt().recip().max(conductance / ATTACHED).min(1.0);
        self.least + looseness * (LONE_GAP - self.least)
    }

    /// The gap beyond which an image can belong to a foreign group.
    pub(super) fn for_member(self) -> f32 {
        self.least - MEMBER_SLACK
    }
}
