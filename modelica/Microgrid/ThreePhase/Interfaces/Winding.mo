within Microgrid.ThreePhase.Interfaces;
type Winding = enumeration(
    YN "A star whose point is earthed",
    Y "A star whose point is not",
    D "A delta") "How one side of a transformer is wound";
