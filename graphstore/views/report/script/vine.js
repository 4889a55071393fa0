// One run's vine up to a level, and the independences that it implies. This follows separation.py
// and implications.py in truncopt/markov. Variables have the numbers that explorer.py gave them.

const ascending = (a, b) => a - b;
const pairKey = (a, b) => (a < b ? `${a} ${b}` : `${b} ${a}`);

// An edge from the list of its fields. The pair `a`, `b` is in the order of the copula's arguments.
function edgeFrom([a, b, given, gain, information, family, ...rest]) {
  const [rotation, tau, contour, parameters, tauText, lowerTail, upperTail] = rest;
  const copula = family
    ? { family, rotation, tau, contour, parameters, tauText, lowerTail, upperTail }
    : null;
  return { a, b, given, gain, information, copula, tree: given.length + 1 };
}

class Vine {
  // A run that ends below `level` is taken whole.
  constructor(run, level, structureOnly) {
    this.run = run;
    this.level = Math.min(level, run.top);
    this.edges = run.edges.map(edgeFrom).filter((edge) => edge.tree < this.level);
    this.byPair = new Map(this.edges.map((edge) => [pairKey(edge.a, edge.b), edge]));
    // An edge with the independence copula links nothing, so its pair always has a separating set.
    this.links = (edge) => structureOnly || edge.copula?.family !== "indep";
    this.isSparse = !this.edges.every(this.links);
    this.neighbours = new Map(run.variables.map((variable) => [variable, new Set()]));
    for (const { a, b } of this.edges.filter(this.links)) {
      this.neighbours.get(a).add(b);
      this.neighbours.get(b).add(a);
    }
    this.separations = new Map();
  }

  has(variable) {
    return this.neighbours.has(variable);
  }

  edgeOf(a, b) {
    return this.byPair.get(pairKey(a, b));
  }

  // The edges of the last tree that hold the variable, which are its clusters at this level.
  clustersOf(variable) {
    const holds = ({ a, b, given }) => [a, b, ...given].includes(variable);
    return this.edges.filter((edge) => edge.tree === this.level - 1 && holds(edge));
  }

  // The Markov blanket: the variables given which this one is independent of all the others.
  blanket(variable) {
    if (!this.isSparse) return [...this.neighbours.get(variable)].sort(ascending);
    return this.fromPlaces(this.sparse.blanket(this.placeOf(variable)));
  }

  // Every pair that has a separating set.
  unlinkedPairs() {
    const { variables } = this.run;
    return variables.flatMap((a, place) => {
      const linked = this.neighbours.get(a);
      return variables
        .slice(place + 1)
        .filter((b) => !linked.has(b))
        .map((b) => [a, b]);
    });
  }

  // A smallest set that separates the two, and whether the cherry tree alone implies that. It is
  // null if they are linked.
  separation(a, b) {
    const [near, far] = [a, b].sort(ascending);
    const wall = this.neighbours.get(near);
    if (wall.has(far)) return null;
    const key = pairKey(near, far);
    if (this.separations.has(key)) return this.separations.get(key);
    if (this.isSparse) {
      const { given, byStructure } = this.sparse.separation(this.placeOf(near), this.placeOf(far));
      this.separations.set(key, { given: this.fromPlaces(given), byStructure });
    } else {
      // One set separates `near` from everything that lies behind it.
      const { inside, border } = this.reachable(far, wall);
      const found = { given: border, byStructure: true };
      for (const other of inside)
        if (other > near) this.separations.set(pairKey(near, other), found);
    }
    return this.separations.get(key);
  }

  // What `start` reaches without crossing `wall`, and the part of the wall that it touches.
  reachable(start, wall) {
    const inside = new Set([start]);
    const border = new Set();
    for (const variable of inside) {
      for (const next of this.neighbours.get(variable))
        (wall.has(next) ? border : inside).add(next);
    }
    return { inside, border: [...border].sort(ascending) };
  }

  // A `SparseVine` numbers the variables by their places among the run's own.
  get sparse() {
    if (!this.sparseVine) {
      const links = this.edges.map((edge) => ({
        a: this.placeOf(edge.a),
        b: this.placeOf(edge.b),
        level: edge.tree + 1,
        independent: !this.links(edge),
      }));
      const discrete = this.run.discrete.map((variable) => this.placeOf(variable));
      this.sparseVine = new SparseVine(this.run.variables.length, links, discrete);
    }
    return this.sparseVine;
  }

  placeOf(variable) {
    return this.run.variables.indexOf(variable);
  }

  fromPlaces(places) {
    return places.map((place) => this.run.variables[place]);
  }
}
