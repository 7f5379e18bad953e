//! Finding room for the labels inside a panel. Lengths are in pixels, from its top left corner.

use super::draw::text_width;

const HEIGHT: i32 = 13;
const GAP: i32 = 5;

/// Left, top, right and bottom.
type Extent = [i32; 4];

pub(super) struct Room {
    size: (i32, i32),
    taken: Vec<Extent>,
}

impl Room {
    pub(super) fn new(size: (i32, i32)) -> Room {
        Room { size, taken: Vec::new() }
    }

    /// `fractions` of the panel's width and height, from its bottom left.
    fn pixel(&self, fractions: (f64, f64)) -> (i32, i32) {
        ((fractions.0 * f64::from(self.size.0)) as i32, ((1.0 - fractions.1) * f64::from(self.size.1)) as i32)
    }

    /// So that no label covers a dot there.
    pub(super) fn reserve(&mut self, fractions: (f64, f64)) {
        let (x, y) = self.pixel(fractions);
        self.taken.push([x - 2, y - 2, x + 2, y + 2]);
    }

    /// How far from the point the label's middle is to be. `None` if it has no room.
    pub(super) fn take(&mut self, fractions: (f64, f64), text: &str, is_centred: bool) -> Option<(i32, i32)> {
        let ((x, y), half) = (self.pixel(fractions), text_width(text.chars().count()) / 2);
        let (across, up) = (half + GAP, HEIGHT / 2 + GAP);
        let beside = [
            (across, -GAP),
            (-across, -GAP),
            (0, -up),
            (across, GAP),
            (-across, GAP),
            (0, up),
            (across, up),
            (-across, up),
            (across, -up),
            (-across, -up),
        ];
        let on = [(0, 0), (0, -HEIGHT), (0, HEIGHT)];
        let extent = |(dx, dy): (i32, i32)| {
            [x + dx - half, y + dy - HEIGHT / 2, x + dx + half, y + dy + HEIGHT / 2 + 1]
        };
        let is_free = |&offset: &(i32, i32)| {
            let [left, top, right, bottom] = extent(offset);
            let overlaps =
                |other: &Extent| left < other[2] && other[0] < right && top < other[3] && other[1] < bottom;
            left >= 0
                && top >= -GAP
                && right <= self.size.0
                && bottom <= self.size.1
                && !self.taken.iter().any(overlaps)
        };
        let offset = if is_centred { &on[..] } else { &beside }.iter().copied().find(is_free)?;
        self.taken.push(extent(offset));
        Some(offset)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_label_turns_from_an_edge_and_from_its_neighbours_until_there_is_no_room() {
        let mut room = Room::new((200, 100));
        assert!(room.take((1.0, 0.5), "well", false).unwrap().0 < 0);
        let [first, second] = [(); 2].map(|()| room.take((0.3, 0.5), "well", false).unwrap());
        assert!(first.0 > 0 && second.0 < 0);
        assert_eq!(room.take((0.5, 0.5), &"long ".repeat(9), true), None);
    }
}
