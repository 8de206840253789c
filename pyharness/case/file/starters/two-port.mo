model $name "Line with a series capacitor"
  // The base class gives the voltage v[2] across it and the current i[2] through it, as {d, q}.
  extends Microgrid.Interfaces.TwoPort(i(each start = 0, each fixed = true));
  extends Microgrid.Icons.Series;
  import Microgrid.Units;
  import Microgrid.Functions.j;
  parameter Units.Resistance R(min = 0) = 0.5 "Resistance, per phase";
  parameter Units.Inductance L(min = 1e-12) = 3e-3 "Inductance, per phase";
  parameter Units.Capacitance C(min = 1e-15) = 10e-3 "Series capacitance, per phase";
  Units.Voltage vC[2](each start = 0, each fixed = true) "Voltage across the capacitor";
equation
  // In a frame that turns at system.omega, d/dt of a {d, q} pair gains the term system.omega*j(...).
  L*(der(i) + system.omega*j(i)) + R*i + vC = v;
  C*(der(vC) + system.omega*j(vC)) = i;
end $name;
