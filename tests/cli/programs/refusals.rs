//! Studies of a program that are refused before anything runs.

use super::*;

#[test]
fn each_mistake_comes_with_its_mend() {
    let sandbox = sweep("echo >\"$notes/ran\"", "");
    sandbox.write("plain.sh", "");
    for (keys, mend) in [
        ("command='./model.sh'", "list the words"),
        ("command=[]", "is empty"),
        ("command=['model.sh']", "write \"./model.sh\""),
        ("command=['./plain.sh']", "list it under `files`"),
        ("command=['./plain.sh'] --set model.files=['plain.sh']", "chmod +x"),
        ("files=['modle.sh']", "did you mean `model.sh`?"),
        ("files=['.']", "cannot be sent whole"),
        ("batch=0", "from 1 to"),
        ("batch='all'", "auto"),
        ("batch=8 --set model.keep='*.dat'", "`keep` cannot tell"),
        ("batch=8 --set model.templates={in='plain.sh'}", "remove `batch`"),
        ("timeout=30", "with a unit"),
        ("outputs={y='a'}", "a list of names"),
        ("templates={'../in'='plain.sh'}", "without `..`"),
        ("templates={in.dat='plain.sh'}", "in quotes"),
        ("templates={in='plain.sh'} --set model.persistent=true", "remove `persistent`"),
    ] {
        sandbox.sinodal(&format!("check study.toml --set model.{keys}")).exits(2).says(mend);
    }
    assert!(!sandbox.path("ran").exists());
}

#[test]
fn arguments_pass_through_no_shell() {
    let sandbox = sweep("printf %s \"$2\" >\"$notes/word\"; echo '{\"y\": 1}'", "");
    sandbox.write("study.toml", sandbox.read("study.toml").replacen("\"]", "\", '$(echo a) *; b']", 1));
    sandbox.run("--threads 1");
    assert_eq!(sandbox.read("word"), "$(echo a) *; b");
}
