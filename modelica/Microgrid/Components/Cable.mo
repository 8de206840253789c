within Microgrid.Components;
model Cable "A pi section: series resistance and inductance, with half of the capacitance at each end"
  extends Interfaces.Branch;
  extends Interfaces.TwoFidelities;
  extends Icons.Series;
  import Microgrid.Functions.{divide, j};
  parameter Units.ApparentPower rating(min = 0) = 0 "Rated power, for warnings and per-unit values; 0 for none"
    annotation(__Microgrid_rating = true, Dialog(group = "Rating"));
  parameter Units.Resistance R(min = 0) = 0.23*(voltage/Constants.designVoltage)^2 "Resistance, per phase"
    annotation(Dialog(group = "Impedance"));
  parameter Units.Resistance X(min = 0) = 0.1*(voltage/Constants.designVoltage)^2 "Reactance at nominal frequency, instead of L"
    annotation(__Microgrid_sizing = true, Dialog(group = "Impedance"));
  parameter Units.Inductance L(min = 0) = X/system.omegaNominal "Inductance, per phase"
    annotation(Dialog(group = "Impedance"));
  parameter Units.Capacitance C(min = 1e-18) = 0.3e-6 "Capacitance to ground of the whole length, per phase"
    annotation(Dialog(group = "To ground"));
  parameter Real G(unit = "S", min = 0) = 0 "Conductance to ground of the whole length, per phase"
    annotation(Dialog(group = "To ground"));
  parameter Boolean inductive = L > 0 and not rms "Whether the current is a state" annotation(Evaluate = true, __Microgrid_derived = true, Dialog(tab = "Advanced", enable = false));
  Units.Current iD(start = 0, fixed = inductive and not system.steadyStart) "Series current towards the to port, d";
  Units.Current iQ(start = 0, fixed = inductive and not system.steadyStart) "Series current towards the to port, q";
  Units.Voltage vD_from(start = 0, fixed = not (rms or system.steadyStart), nominal = voltage) = port_from.v[1] "Voltage at the from end, d";
  Units.Voltage vQ_from(start = 0, fixed = not (rms or system.steadyStart), nominal = voltage) = port_from.v[2] "Voltage at the from end, q";
  Units.Voltage vD_to(start = 0, fixed = not (rms or system.steadyStart), nominal = voltage) = port_to.v[1] "Voltage at the to end, d";
  Units.Voltage vQ_to(start = 0, fixed = not (rms or system.steadyStart), nominal = voltage) = port_to.v[2] "Voltage at the to end, q";
protected
  Units.Current i[2] = {iD, iQ};
equation
  assert(R > 0 or L > 0, "R and L are both zero. Join the buses with a Breaker");
  if rms then
    i = divide(port_from.v - port_to.v, R, system.omegaNominal*L);
    port_from.i = i + (G*port_from.v + system.omegaNominal*C*j(port_from.v))/2;
    port_to.i = -i + (G*port_to.v + system.omegaNominal*C*j(port_to.v))/2;
  else
    if inductive then
      L*(der({iD, iQ}) + system.omega*j(i)) + R*i = port_from.v - port_to.v;
    else
      R*i = port_from.v - port_to.v;
    end if;
    C/2*(der({vD_from, vQ_from}) + system.omega*j(port_from.v)) + G/2*port_from.v = port_from.i - i;
    C/2*(der({vD_to, vQ_to}) + system.omega*j(port_to.v)) + G/2*port_to.v = port_to.i + i;
  end if;
initial equation
  if system.steadyStart and not rms then
    der({vD_from, vQ_from, vD_to, vQ_to}) = zeros(4);
    if inductive then
      der({iD, iQ}) = zeros(2);
    end if;
  end if;
  annotation(
    defaultComponentName = "cable1",
    Icon(graphics = {
      Line(points = {{-70, 0}, {70, 0}}, color = {0, 90, 160}),
      Rectangle(extent = {{-42, -16}, {42, 16}}, lineColor = {0, 90, 160}, fillColor = {0, 90, 160}, fillPattern = FillPattern.Solid),
      Line(points = {{-60, 0}, {-60, -40}}, color = {0, 90, 160}),
      Line(points = {{-78, -40}, {-42, -40}}, color = {0, 90, 160}),
      Line(points = {{-78, -52}, {-42, -52}}, color = {0, 90, 160}),
      Line(points = {{60, 0}, {60, -40}}, color = {0, 90, 160}),
      Line(points = {{42, -40}, {78, -40}}, color = {0, 90, 160}),
      Line(points = {{42, -52}, {78, -52}}, color = {0, 90, 160}),
      Line(points = {{-60, -52}, {-60, -75}, {60, -75}, {60, -52}}, color = {0, 90, 160})}),
    Documentation(info = "<html>
<pre>
L (di/dt + j system.omega i) + R i = v_from - v_to
C/2 (d(v_from)/dt + j system.omega v_from) + G/2 v_from = i_from - i
C/2 (d(v_to)/dt + j system.omega v_to) + G/2 v_to = i_to + i
</pre>
<p>Give <code>X</code> or <code>L</code>. It starts discharged. One section holds well below its own resonance, at
sqrt(2/(L C)) rad/s. With the fidelity rms it has no states, and its reactances are those of nominal frequency.
Without capacitance, use a <a href=\"modelica://Microgrid.Components.Line\">Line</a>.</p>
</html>"));
end Cable;
