within Microgrid.Components;
model Line "Series resistance and inductance"
  extends Interfaces.TwoPort;
  extends Interfaces.TwoFidelities;
  extends Icons.Series;
  import Microgrid.Functions.j;
  parameter Units.ApparentPower rating(min = 0) = 0 "Rated power, for warnings and per-unit values; 0 for none"
    annotation(__Microgrid_rating = true, Dialog(group = "Rating"));
  parameter Units.Resistance R(min = 0) = 0.23*(voltage/Constants.designVoltage)^2 "Resistance, per phase"
    annotation(Dialog(group = "Impedance"));
  parameter Units.Resistance X(min = 0) = 0.1*(voltage/Constants.designVoltage)^2 "Reactance at nominal frequency, instead of L"
    annotation(__Microgrid_sizing = true, Dialog(group = "Impedance"));
  parameter Units.Inductance L(min = 0) = X/system.omegaNominal "Inductance, per phase"
    annotation(Dialog(group = "Impedance"));
  parameter Boolean inductive = L > 0 and not rms "Whether the current is a state" annotation(Evaluate = true, __Microgrid_derived = true, Dialog(tab = "Advanced", enable = false));
  Units.Current iD(start = 0, fixed = inductive and not system.steadyStart) = i[1] "Current, d";
  Units.Current iQ(start = 0, fixed = inductive and not system.steadyStart) = i[2] "Current, q";
equation
  assert(R > 0 or L > 0, "R and L are both zero. Join the buses with a Breaker");
  if inductive then
    L*(der({iD, iQ}) + system.omega*j(i)) + R*i = v;
  elseif rms then
    i = Functions.divide(v, R, system.omegaNominal*L);
  else
    R*i = v;
  end if;
initial equation
  if inductive and system.steadyStart then
    der({iD, iQ}) = zeros(2);
  end if;
  annotation(
    defaultComponentName = "line1",
    Icon(graphics = {
      Line(points = {{-70, 0}, {70, 0}}, color = {0, 90, 160}),
      Rectangle(extent = {{-65, -16}, {-8, 16}}, lineColor = {0, 90, 160}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Rectangle(extent = {{8, -16}, {65, 16}}, lineColor = {0, 90, 160}, fillColor = {0, 90, 160}, fillPattern = FillPattern.Solid)}),
    Documentation(info = "<html>
<pre>
emt:  L (di/dt + j system.omega i) + R i = v
rms:  (R + j omegaNominal L) i = v
</pre>
<p>Give <code>X</code> or <code>L</code>. With L = 0 the line is a resistor, and has no states. It has no shunt
capacitance.</p>
</html>"));
end Line;
