within Microgrid.ThreePhase.Interfaces;
type Connection = enumeration(
    wye "From each phase to earth",
    delta "Between the phases") "How a component at one bus is connected";
