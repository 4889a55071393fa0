// A smallest separating set in a vine with independence copulas. This follows factorisation.py,
// numbered.py and vertex_cut.py in truncopt/markov step by step, and they explain the reasoning.
// Variables are numbered in the order of their names, and a set of them is a BigInt mask.

const bit = (variable) => 1n << BigInt(variable);
const maskOf = (variables) => variables.reduce((mask, variable) => mask | bit(variable), 0n);

function members(mask) {
  const digits = mask.toString(2);
  const found = [];
  for (let at = digits.indexOf("1"); at >= 0; at = digits.indexOf("1", at + 1)) {
    found.push(digits.length - 1 - at);
  }
  return found.reverse();
}

function reachedFrom(neighbours, start, blocked) {
  let reached = start;
  for (let frontier = start; frontier; reached |= frontier) {
    const adjacent = members(frontier).reduce((mask, vertex) => mask | neighbours[vertex], 0n);
    frontier = adjacent & ~(reached | blocked);
  }
  return reached;
}

// The graph without these vertices, in which each one's neighbours are joined instead.
function bypassing(neighbours, vertices) {
  const graph = [...neighbours];
  for (const vertex of members(vertices)) {
    const around = graph[vertex];
    graph[vertex] = 0n;
    for (const other of members(around)) {
      graph[other] = (graph[other] | around) & ~(bit(other) | bit(vertex));
    }
  }
  return graph;
}

// The smallest cut between two vertices that lies closest to `near`, or null if they are adjacent.
function minimumCut(neighbours, near, far) {
  if (neighbours[near] & bit(far)) return null;
  // For each vertex on one of the disjoint paths found so far, the vertex before it.
  const before = new Map();
  let cut = null;
  while (cut === null) cut = augment(neighbours, near, far, before);
  return cut;
}

// Add one more disjoint path to `before`. If there is none, give the cut that blocks it.
function augment(neighbours, near, far, before) {
  const enteredFrom = new Map();
  const leftAfter = new Map();
  const queue = [near];
  let entered = bit(near);
  let left = bit(near);
  for (const vertex of queue) {
    let fresh = neighbours[vertex] & ~entered;
    if (fresh & bit(far)) {
      reroute(vertex, enteredFrom, leftAfter, before);
      return null;
    }
    if (before.has(vertex)) fresh |= bit(vertex) & ~entered;
    entered |= fresh;
    for (const other of members(fresh)) {
      enteredFrom.set(other, vertex);
      const leaving = before.get(other) ?? other;
      if (!(left & bit(leaving))) {
        left |= bit(leaving);
        leftAfter.set(leaving, other);
        queue.push(leaving);
      }
    }
  }
  return entered & ~left;
}

function reroute(last, enteredFrom, leftAfter, before) {
  while (leftAfter.has(last)) {
    const vertex = leftAfter.get(last);
    last = enteredFrom.get(vertex);
    if (last === vertex) before.delete(vertex);
    else before.set(vertex, last);
  }
}

// The dependent edges of a vine. A value is a variable or the result of an h-function, and the two
// results of one factor are the values 2k and 2k + 1.
class Factorisation {
  constructor(size, edges, discrete) {
    this.size = size;
    this.discrete = discrete;
    this.firstResult = size + (size % 2);
    this.variable = Array.from({ length: this.firstResult }, (_, value) => value);
    this.argument = Array(this.firstResult).fill(-1);
    this.uses = Array(this.firstResult + 2 * edges.length).fill(0);
    this.resultSums = [...this.uses];
    const partners = Array(size).fill(0n);
    const valueOf = new Map();
    for (const [first, second, given] of edges) {
      for (const [own, other] of [
        [first, second],
        [second, first],
      ]) {
        const relevant = partners[own] & given;
        const value = relevant ? valueOf.get(`${own} ${relevant}`) : own;
        const result = this.variable.length;
        valueOf.set(`${own} ${relevant | bit(other)}`, result);
        partners[own] |= bit(other);
        this.variable.push(own);
        this.argument.push(value);
        this.uses[value] += 1;
        this.resultSums[value] += result;
      }
    }
    this.involved = [...partners.keys()].filter((variable) => partners[variable]);
  }

  // A Markov graph in which the `kept` variables stand for themselves, and the set of those that
  // stand for their residuals.
  markovGraph(kept) {
    const [uses, current] = this.substitute(kept);
    const dependsOn = Array(uses.length).fill(0n);
    for (const variable of this.involved) dependsOn[current[variable]] = bit(variable);
    const neighbours = Array(this.size).fill(0n);
    for (let result = this.firstResult; result < uses.length; result += 2) {
      const [first, second] = [this.argument[result], this.argument[result + 1]];
      if (!(uses[first] && uses[second])) continue;
      const scope = dependsOn[first] | dependsOn[second];
      if (uses[result] || uses[result + 1]) dependsOn[result] = dependsOn[result + 1] = scope;
      else for (const variable of members(scope)) neighbours[variable] |= scope ^ bit(variable);
    }
    const substituted = this.involved.filter((variable) => current[variable] !== variable);
    return { neighbours, substituted: maskOf(substituted) };
  }

  // How often each value is still used, and which value now stands for each variable.
  substitute(kept) {
    const uses = [...this.uses];
    const resultSums = [...this.resultSums];
    const current = this.variable.slice(0, this.size);
    const waiting = [...this.involved];
    while (waiting.length) {
      const variable = waiting.pop();
      if (kept & bit(variable)) continue;
      const residuals = [];
      let value = current[variable];
      while (uses[value] === 1 && !uses[resultSums[value] ^ 1]) {
        value = resultSums[value];
        residuals.push(value);
      }
      if (!residuals.length || (uses[value] && this.discrete & bit(variable))) continue;
      current[variable] = value;
      for (const residual of residuals) {
        uses[this.argument[residual]] = 0;
        const freed = this.argument[residual ^ 1];
        uses[freed] -= 1;
        resultSums[freed] -= residual ^ 1;
        waiting.push(this.variable[freed]);
        if (freed >= this.firstResult && !uses[freed]) waiting.push(this.variable[freed ^ 1]);
      }
    }
    return [uses, current];
  }

  separates(near, far, given) {
    const { neighbours } = this.markovGraph(bit(near) | bit(far) | given);
    return !(reachedFrom(neighbours, bit(near), given) & bit(far));
  }

  // A smallest separating set with fewer than `limit` variables, by branch and bound, or null.
  smallestCut(near, far, kept, barred, limit) {
    const { neighbours, substituted } = this.markovGraph(bit(near) | bit(far) | kept);
    const cut = minimumCut(bypassing(neighbours, barred), near, far);
    if (cut === null || members(cut).length >= limit) return null;
    const doubtful = cut & substituted;
    if (!doubtful || this.separates(near, far, cut)) return cut;
    const variable = doubtful & -doubtful;
    const best = this.smallestCut(near, far, kept | variable, barred, limit);
    if (best !== null) limit = members(best).length;
    if (limit === members(cut).length) return best;
    return this.smallestCut(near, far, kept, barred | variable, limit) ?? best;
  }
}

class SparseVine {
  // The links come with the lower levels first.
  constructor(size, links, discrete) {
    this.size = size;
    this.discrete = maskOf(discrete);
    this.separatorSize = links.at(-1).level - 1;
    this.chordalGraph = Array(size).fill(0n);
    this.edges = [];
    let beneath, currentLevel;
    for (const { a, b, level, independent } of links) {
      if (level !== currentLevel) [beneath, currentLevel] = [[...this.chordalGraph], level];
      if (!independent) this.edges.push([a, b, beneath[a] & beneath[b]]);
      this.chordalGraph[a] |= bit(b);
      this.chordalGraph[b] |= bit(a);
    }
  }

  // For two variables that share no dependent edge: a smallest set that separates them, and whether
  // the cherry tree alone implies that. It is the cherry tree's own set unless one is smaller.
  separation(near, far) {
    const byStructure = minimumCut(this.chordalGraph, near, far);
    const limit = byStructure === null ? this.size : this.separatorSize;
    const needed = this.neededFor(bit(near) | bit(far));
    const edges = this.edges.filter(([a, b]) => needed & bit(a) && needed & bit(b));
    const factors = new Factorisation(this.size, edges, this.discrete);
    const smaller = factors.smallestCut(near, far, 0n, 0n, limit);
    return { given: members(smaller ?? byStructure), byStructure: smaller === null };
  }

  blanket(variable) {
    const everything = bit(this.size) - 1n;
    this.wholeGraph ??= new Factorisation(this.size, this.edges, this.discrete).markovGraph(
      everything,
    );
    return members(this.wholeGraph.neighbours[variable]);
  }

  // The variables that are left when unmentioned leaves of the cherry tree are cut off.
  neededFor(mentioned) {
    let needed = bit(this.size) - 1n;
    const waiting = members(needed & ~mentioned);
    let clusters = this.size - this.separatorSize;
    while (waiting.length && clusters > 1) {
      const variable = waiting.pop();
      const around = this.chordalGraph[variable] & needed;
      if (needed & bit(variable) && members(around).length === this.separatorSize) {
        needed ^= bit(variable);
        waiting.push(...members(around & ~mentioned));
        clusters -= 1;
      }
    }
    return needed;
  }
}
