within Microgrid.ThreePhase;
model Capacitor "Capacitor bank, in wye or in delta, on one, two or three phases"
  extends Interfaces.Connected;
  extends Icons.Shunt;
  parameter Units.ReactivePower Q(min = 1e-9) = 1000 "Reactive power that it supplies at rated voltage, instead of C"
    annotation(__Microgrid_typical = true, __Microgrid_sizing = true, Dialog(group = "Size"));
  parameter Units.Capacitance C(min = 1e-18) = Q/(system.omegaNominal*branches*branchVoltage^2) "Capacitance, of each branch"
    annotation(Dialog(group = "Size"));
  Units.Voltage u[3](each start = 0, each fixed = true, each nominal = voltage) "Voltages over its star point, or over their mean";
protected
  final parameter Units.Capacitance star = if between > 0.5 then count*C else C "Of the equivalent star";
  final parameter Units.PerUnit own[3, 3] = diagonal(present) - between/count*outerProduct(present, present) "Takes away missing phases, and what a delta does not see";
  final parameter Units.Resistance floating = between*1e7/(system.omegaNominal*star) "From its star point to earth";
  Units.Voltage point = floating*(present*i) "Of its star point";
equation
  der(u) = own*i/star - vanishing*(u - own*u);
  v = u + fill(point, 3);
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
C dv/dt = i, in each branch
</pre>
<p><code>Q</code> is that of all branches together. A delta is its equivalent star, whose point has ten million times
the reactance to earth. A case joins only the phases that it has to its bus.</p>
</html>"));
end Capacitor;
