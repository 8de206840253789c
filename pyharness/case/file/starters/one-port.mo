model $name "Shunt reactor, with its core loss as a resistor in parallel"
  // The base class gives the port's voltage v[2] and the current i[2] into it, as {d, q}.
  extends Microgrid.Interfaces.OnePort;
  extends Microgrid.Icons.Shunt;
  import Microgrid.Units;
  import Microgrid.Functions.j;
  parameter Units.Inductance L(min = 1e-12) = 0.1 "Inductance, per phase";
  parameter Units.Resistance R(min = 0) = 3 "Resistance of the winding, per phase";
  parameter Units.Resistance Rp(min = 1e-6) = 200 "Resistance in parallel, per phase";
  Units.Current iL[2](each start = 0, each fixed = true) "Current in the winding";
equation
  // In a frame that turns at system.omega, d/dt of a {d, q} pair gains the term system.omega*j(...).
  L*(der(iL) + system.omega*j(iL)) + R*iL = v;
  i = iL + v/Rp;
end $name;
