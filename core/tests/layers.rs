//! Reads the workspace's source, and refuses an import against the layers or a cycle among modules.
#![allow(clippy::unwrap_used)]

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// Each may import only from those before it.
const LAYERS: [&str; 5] = ["format", "lace", "state", "peers", "engine"];
/// Each crate, and each module in one, whose children must not depend on each other in a circle.
const ACYCLIC: [(&str, &[&str]); 10] = [
    ("app", &[]),
    ("app", &["cli"]),
    ("app", &["gui"]),
    ("bench", &[]),
    ("core", &[]),
    ("core", &["peers"]),
    ("fuzz", &[]),
    ("net", &[]),
    ("sim", &[]),
    ("storage", &[]),
];

type ModulePath = Vec<String>;
/// For each module, those that it uses, each with a file in which it does.
type Graph = BTreeMap<String, BTreeMap<String, PathBuf>>;

/// The code in `source`, without comments and unit tests, as words and signs.
fn tokens(source: &str) -> Vec<&str> {
    let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let lines = code.lines().filter(|line| !line.trim_start().starts_with("//"));
    let is_sign = |c: char| !c.is_alphanumeric() && c != '_';
    let pieces = lines.flat_map(|line| line.split_inclusive(is_sign));
    let parts =
        pieces.flat_map(|it| <[_; 2]>::from(it.split_at(it.trim_end_matches(is_sign).len())));
    parts.filter(|it| !it.trim().is_empty()).collect()
}

/// Adds each path that `tokens` begin with to `found`: one, or several if it has braces.
fn read_paths(tokens: &mut &[&str], mut path: ModulePath, found: &mut Vec<ModulePath>) {
    while let Some(&token) = tokens.split_off_first() {
        match token {
            "{" => loop {
                read_paths(tokens, path.clone(), found);
                let Some(end) = tokens.iter().position(|it| [",", "}"].contains(it)) else {
                    return;
                };
                *tokens = &tokens[end + usize::from(tokens[end..].starts_with(&[",", "}"]))..];
                if tokens.split_off_first() == Some(&"}") {
                    return;
                }
            },
            "crate" => path.clear(),
            "super" => _ = path.pop(),
            "self" => {}
            name => path.push(name.into()),
        }
        let Some(rest) = tokens.strip_prefix(&[":", ":"]) else { break };
        *tokens = rest;
    }
    found.push(path);
}

/// Everything of its own crate that `source`, which is that of `module`, names.
fn paths_in(source: &str, module: &[String]) -> Vec<ModulePath> {
    let (tokens, mut found) = (tokens(source), Vec::new());
    let mut rest = &tokens[..];
    while let Some(start) =
        rest.windows(2).position(|it| matches!(it, ["crate" | "super" | "self", ":"]))
    {
        rest = &rest[start..];
        read_paths(&mut rest, module.to_vec(), &mut found);
    }
    found
}

/// Each source file below `dir` that is no test, by its module.
fn sources(dir: &Path, module: &[String]) -> BTreeMap<ModulePath, PathBuf> {
    let mut found = BTreeMap::new();
    for path in fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let child = [module, &[name.to_owned()]].concat();
        match name {
            "tests" | "testing" => {}
            "main" if dir.join("lib.rs").exists() => {}
            "lib" | "main" | "mod" => _ = found.insert(module.to_vec(), path),
            _ if path.is_dir() => found.extend(sources(&path, &child)),
            _ => _ = found.insert(child, path),
        }
    }
    found
}

/// What the children of `parent` use of each other, directly or by a name that a module above them imports.
fn graph(package: &str, parent: &[&str]) -> Graph {
    let sources =
        sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(package).join("src"), &[]);
    let paths =
        |module: &ModulePath| paths_in(&fs::read_to_string(&sources[module]).unwrap(), module);
    let parent: ModulePath = parent.iter().map(|it| it.to_string()).collect();
    let child = |path: &[String]| {
        let is_a_module = sources.contains_key(path.get(..=parent.len())?);
        path.strip_prefix(&parent[..]).filter(|_| is_a_module).map(|it| it[0].clone())
    };
    let mut aliases = BTreeMap::new();
    for above in [Vec::new(), parent.clone()] {
        for path in paths(&above) {
            aliases.extend(child(&path).map(|it| ([&above, &path[path.len() - 1..]].concat(), it)));
        }
    }
    let mut graph = Graph::new();
    for (module, file) in &sources {
        let Some(user) = child(module) else { continue };
        for path in paths(module) {
            let alias = || (1..=path.len()).find_map(|end| aliases.get(&path[..end]).cloned());
            let used = child(&path).or_else(alias).filter(|used| *used != user);
            graph.entry(user.clone()).or_default().extend(used.map(|it| (it, file.clone())));
        }
    }
    graph
}

/// The uses that are part of a cycle.
fn cyclic(graph: &Graph) -> Vec<String> {
    let reaches = |from: &String, to: &String| {
        let (mut seen, mut next) = (BTreeSet::new(), vec![from]);
        while let Some(module) = next.pop() {
            next.extend(
                graph
                    .get(module)
                    .into_iter()
                    .flat_map(BTreeMap::keys)
                    .filter(|it| seen.insert(*it)),
            );
        }
        seen.contains(to)
    };
    let uses =
        graph.iter().flat_map(|(user, all)| all.iter().map(move |(used, file)| (user, used, file)));
    let cyclic = uses.filter(|(user, used, _)| reaches(used, user));
    cyclic.map(|(user, used, file)| format!("{user} uses {used}, in {}", file.display())).collect()
}

#[test]
fn each_layer_of_the_engine_imports_only_from_those_before_it() {
    let graph = graph("core", &[]);
    assert_eq!(BTreeSet::from_iter(graph.keys().map(String::as_str)), LAYERS.into());
    for (at, layer) in LAYERS.into_iter().enumerate() {
        for (used, file) in &graph[layer] {
            assert!(LAYERS[..at].contains(&&**used), "{} imports from {used}", file.display());
        }
    }
    assert_eq!(graph["engine"].len(), LAYERS.len() - 1);
}

#[test]
fn no_modules_depend_on_each_other_in_a_circle() {
    let cyclic = ACYCLIC.map(|(package, parent)| cyclic(&graph(package, parent))).concat();
    assert!(cyclic.is_empty(), "{}", cyclic.join("\n"));
}

#[test]
fn the_check_sees_every_way_of_naming_a_module_and_a_cycle_of_three() {
    let source =
        "use crate::{a::{self, B as C}, d,\n};\n// crate::no\nfn f() { m!(super::e::g(self::h)) }";
    let found = paths_in(source, &["x".into(), "y".into()]);
    assert_eq!(
        Vec::from_iter(found.iter().map(|it| it.join("::"))),
        ["a", "a::B", "d", "x::e::g", "x::y::h"]
    );

    let uses = |used: &str| BTreeMap::from([(used.to_owned(), PathBuf::new())]);
    let graph = [("a", "b"), ("b", "c"), ("c", "a"), ("d", "a")].map(|(a, b)| (a.into(), uses(b)));
    assert_eq!(cyclic(&graph.into()).len(), 3);
}
