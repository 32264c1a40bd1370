//! Who is friends with whom: read from an edge list, or made up.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::{fs, io};

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

/// An undirected graph on people numbered from 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Graph(Vec<BTreeSet<usize>>);

/// Why a file could not be read as an edge list.
#[derive(Debug, thiserror::Error)]
pub enum GraphError {
    /// The file cannot be read.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// A line has fewer than two fields.
    #[error("line {0} does not name two people: {1:?}")]
    Line(usize, String),
    /// The file lists no edge.
    #[error("it lists no friendship")]
    Empty,
}

impl Graph {
    /// Reads an edge list. Each line is one friendship, and begins with two names or numbers. The
    /// rest of the line is ignored.
    ///
    /// Fields are separated by whitespace, commas or semicolons. Lines that begin with `#` or `%`
    /// are comments. If the list is of numbers, header lines above it are skipped too.
    pub fn read(path: &Path) -> Result<Self, GraphError> {
        let bytes = fs::read(path)?;
        Self::parse(&encoding_rs::UTF_8.decode(&bytes).0)
    }

    fn parse(text: &str) -> Result<Self, GraphError> {
        let text = text.replace("\r\n", "\n");
        let mut lines: Vec<(usize, Vec<&str>)> = (1..)
            .zip(text.split(['\n', '\r']))
            .filter(|(_, line)| !line.trim_start().starts_with(['#', '%']))
            .map(|(number, line)| {
                let fields =
                    line.split(|c: char| c.is_whitespace() || ",;\"\u{feff}\u{1a}".contains(c));
                (number, fields.filter(|field| !field.is_empty()).take(2).collect::<Vec<_>>())
            })
            .filter(|(_, fields)| !fields.is_empty())
            .collect();
        let is_numbers = |(_, fields): &(usize, Vec<&str>)| {
            fields.iter().all(|field| field.parse::<u64>().is_ok())
        };
        if let Some(first) =
            lines.iter().position(is_numbers).filter(|&first| lines[first..].iter().all(is_numbers))
        {
            lines.drain(..first);
        }

        let mut numbers = BTreeMap::new();
        let mut edges = Vec::new();
        for (number, fields) in lines {
            let &[one, other] = fields.as_slice() else {
                return Err(GraphError::Line(number, fields.concat()));
            };
            edges.push([one, other].map(|name| {
                let next = numbers.len();
                *numbers.entry(name).or_insert(next)
            }));
        }
        let graph = Self::of(numbers.len(), edges);
        if graph.edges().next().is_none() { Err(GraphError::Empty) } else { Ok(graph) }
    }

    /// A random connected graph, in which each person befriends up to `friends` of the people
    /// numbered before them.
    pub fn made_up(people: usize, friends: usize, seed: u64) -> Self {
        let mut rng = StdRng::seed_from_u64(seed);
        let newcomers = (1..people).flat_map(|person| std::iter::repeat_n(person, friends));
        Self::of(people, newcomers.map(|person| [person, rng.random_range(0..person)]))
    }

    /// People who are each friends with two neighbours.
    pub fn ring(people: usize) -> Self {
        Self::of(people, (0..people).map(|person| [person, (person + 1) % people]))
    }

    /// Zachary's karate club graph, if `CORDIAL_TEST_DATA` names the folder of public test data.
    /// Otherwise, a random graph with as many people.
    pub fn club() -> Result<Self, GraphError> {
        match std::env::var_os("CORDIAL_TEST_DATA") {
            Some(data) => Self::read(&Path::new(&data).join("graphs/karate.txt")),
            None => Ok(Self::made_up(34, 3, 0)),
        }
    }

    fn of(people: usize, edges: impl IntoIterator<Item = [usize; 2]>) -> Self {
        let mut friends = vec![BTreeSet::new(); people];
        for [one, other] in
            edges.into_iter().filter(|&[one, other]| one != other && one.max(other) < people)
        {
            friends[one].insert(other);
            friends[other].insert(one);
        }
        Self(friends)
    }

    /// The subgraph of the first `people` people, in the order that the edge list names them.
    pub fn first(&self, people: usize) -> Self {
        Self::of(people.min(self.people()), self.edges())
    }

    /// How many people there are.
    pub fn people(&self) -> usize {
        self.0.len()
    }

    /// One person's friends.
    pub fn friends(&self, person: usize) -> &BTreeSet<usize> {
        &self.0[person]
    }

    /// Each friendship, once.
    pub fn edges(&self) -> impl Iterator<Item = [usize; 2]> {
        self.0
            .iter()
            .enumerate()
            .flat_map(|(one, friends)| friends.range(one..).map(move |&other| [one, other]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_edge_list_reads_the_same_however_it_is_written() {
        for text in [
            "0 1\n1 2\n",
            "# a comment\r\n\r\n7\t3\t0.5\r\n3\t9\r\n9\t3\r\n9\t9",
            "Friendships\nsource,target\n\"0\",\"1\"\n1;2\n,\n",
            "Ann Bob\rBob Cat",
        ] {
            assert_eq!(Graph::parse(text).unwrap(), Graph::of(3, [[0, 1], [1, 2]]), "{text}");
        }
    }

    #[test]
    fn a_bad_line_is_named() {
        assert!(matches!(Graph::parse("0 1\n2\n"), Err(GraphError::Line(2, _))));
        assert!(matches!(Graph::parse("# nothing\n"), Err(GraphError::Empty)));
    }
}
