within Microgrid.ThreePhase.Interfaces;
type Phases = enumeration(a, b, c, ab, bc, ca, abc) "The phases that a component is on";
