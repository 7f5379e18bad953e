//! Runs that an earlier release left unfinished.

use super::fixture::Fixture;

/// It also pins each study's fingerprint and the ids of its batches.
#[test]
fn every_unfinished_store_resumes_and_pays_only_for_what_it_lacks() {
    for fixture in Fixture::all() {
        let sandbox = fixture.study.sandbox();
        fixture.copy_store(&sandbox, "whole");
        fixture.copy_unfinished_store(&sandbox, "out");
        let lacking = sandbox.stored_evaluations("whole") - sandbox.stored_evaluations("out");
        sandbox.sinodal("run study.toml --out out --threads 1").exits(0);
        fixture.assert_same_answer(&sandbox, "out");
        assert_eq!(sandbox.sittings("out")[1], lacking, "for {fixture}");
    }
}
