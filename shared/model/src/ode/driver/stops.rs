//! With events, a lane stops wherever one is due or a switch crosses, as well as at its breakpoints.

use super::super::block::lanes_of;
use super::Driver;
use crate::interface::Failure;

impl<const N: usize> Driver<'_, '_, N> {
    /// The lane holds its initial values.
    pub(super) fn pass_start(&mut self, lane: usize, keeps_path: bool) -> Result<(), Failure> {
        let (start, watch) =
            (self.ode.system.start, self.watch.as_mut().expect("only a watched lane has stops"));
        watch.begin(lane, &mut self.occupants[lane].progress, keeps_path)?;
        self.write_until(lane, start.next_down());
        self.block.horizon[lane] = start;
        self.pass_stop(lane).map(drop)
    }

    /// Each of these lanes is at its horizon.
    pub(super) fn pass_stops(&mut self, lanes: u32) {
        for lane in lanes_of(lanes) {
            match self.pass_stop(lane) {
                Ok(false) => {}
                Ok(true) => self.conclude(lane, Ok(())),
                Err(failure) => self.finish(lane, Err(failure)),
            }
        }
        if lanes & self.busy != 0 {
            self.take_new_inputs();
        }
    }

    /// Returns whether it was the lane's end.
    fn pass_stop(&mut self, lane: usize) -> Result<bool, Failure> {
        let (time, progress) = (self.block.horizon[lane], &mut self.occupants[lane].progress);
        let watch = self.watch.as_mut().expect("only a watched lane has stops");
        while progress.to == time && time < progress.end {
            progress.advance(&mut self.scratch)?;
        }
        watch.pass(&mut self.block, lane, progress)?;
        let (has_ended, next) = (time >= progress.end, progress.to.min(watch.next_time(lane)));
        self.write_until(lane, time);
        if !has_ended {
            self.block.horizon[lane] = next;
            self.set_out(lane, time, next);
        }
        Ok(has_ended)
    }

    pub(super) fn release(&mut self, lanes: u32) {
        for lane in lanes_of(lanes) {
            let watch = self.watch.as_mut().expect("only a watch spoils a lane");
            watch.release(lane, &mut self.occupants[lane].progress);
            self.bind(lane);
        }
        self.take_new_inputs();
    }
}
