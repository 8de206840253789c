within Microgrid.Components;
model Capacitor "Capacitor bank in star"
  extends Interfaces.OnePort(v(start = {0, 0}));
  extends Interfaces.TwoFidelities;
  extends Icons.Shunt;
  import Microgrid.Functions.j;
  parameter Units.ReactivePower Q(min = 1e-9) = 1000 "Reactive power that it supplies at rated voltage, instead of C"
    annotation(__Microgrid_typical = true, __Microgrid_sizing = true, Dialog(group = "Size"));
  parameter Units.Capacitance C(min = 1e-18) = Q/(system.omegaNominal*voltage^2) "Capacitance, per phase"
    annotation(Dialog(group = "Size"));
  Units.Voltage vD(start = 0, fixed = not (rms or system.steadyStart), nominal = voltage) = v[1] "Voltage, d";
  Units.Voltage vQ(start = 0, fixed = not (rms or system.steadyStart), nominal = voltage) = v[2] "Voltage, q";
equation
  if rms then
    i = system.omegaNominal*C*j(v);
  else
    C*(der({vD, vQ}) + system.omega*j(v)) = i;
  end if;
initial equation
  if system.steadyStart and not rms then
    der({vD, vQ}) = zeros(2);
  end if;
  annotation(
    defaultComponentName = "cap1",
    Icon(graphics = {
      Line(points = {{0, 60}, {0, 5}}, color = {0, 90, 160}),
      Rectangle(extent = {{-55, -3}, {55, 5}}, lineColor = {0, 90, 160}, fillColor = {0, 90, 160}, fillPattern = FillPattern.Solid),
      Rectangle(extent = {{-55, -33}, {55, -25}}, lineColor = {0, 90, 160}, fillColor = {0, 90, 160}, fillPattern = FillPattern.Solid),
      Line(points = {{0, -33}, {0, -85}}, color = {0, 90, 160}),
      Line(points = {{-25, -85}, {25, -85}}, color = {0, 90, 160})}),
    Documentation(info = "<html>
<pre>
emt:  C (dv/dt + j system.omega v) = i
rms:  j omegaNominal C v = i
</pre>
<p>Give <code>Q</code> or <code>C</code>. It starts discharged. Like a load's, its <code>q</code> counts as consumed,
and so is negative.</p>
</html>"));
end Capacitor;
