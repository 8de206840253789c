within Microgrid;
model System "What all components share: nominal values, and the speed of the common frame"
  parameter Units.Frequency frequency(min = 1, max = 1e4) = 50 "Nominal frequency"
    annotation(Dialog(group = "Nominal values"));
  parameter Units.Voltage voltage(min = 1e-3) = Constants.designVoltage "Nominal voltage, line-to-line rms"
    annotation(Dialog(group = "Nominal values"));
  parameter Fidelity fidelity = Fidelity.emt "Of every component that states none of its own"
    annotation(Evaluate = true, Dialog(group = "Equations"));
  parameter Boolean steadyStart = false "Start in the steady state, instead of from the start values"
    annotation(Evaluate = true, HideResult = true, Dialog(group = "Start"));
  final parameter Units.AngularVelocity omegaNominal = 2*Constants.pi*frequency "Nominal speed";
  input Units.AngularVelocity omega(start = omegaNominal) = omegaNominal "Speed of the common frame: bind it to a source's w"
    annotation(Dialog(group = "Frame"));
  annotation(
    defaultComponentName = "system", defaultComponentPrefixes = "inner",
    missingInnerMessage = "Drag Microgrid.System into the top level of the model.",
    Icon(graphics = {
      Rectangle(extent = {{-100, -100}, {100, 100}}, lineColor = {110, 110, 110}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid, radius = 25),
      Line(points = {{-55, 60}, {-55, -55}, {60, -55}}, color = {0, 90, 160}),
      Text(extent = {{60, -75}, {90, -35}}, textString = "d"),
      Text(extent = {{-70, 60}, {-40, 100}}, textString = "q"),
      Line(points = {{35, -35}, {30, 30}, {-35, 35}}, color = {110, 110, 110}, smooth = Smooth.Bezier),
      Polygon(points = {{-42, 35}, {-20, 45}, {-20, 24}, {-42, 35}}, lineColor = {110, 110, 110}, fillColor = {110, 110, 110}, fillPattern = FillPattern.Solid),
      Text(extent = {{-150, -140}, {150, -105}}, textString = "%name", textColor = {0, 0, 255})}),
    Documentation(info = "<html>
<p>Every system needs one, named <code>system</code>, at its top level. Bind <code>omega</code> to the speed of the
grid, or in an island to that of one inverter:</p>
<pre>
inner Microgrid.System system(omega = inv1.w, steadyStart = true);
</pre>
<p>Left unbound, the frame turns at nominal speed, and an island's {d, q} pairs keep turning slowly in it.
<code>steadyStart</code> then has no solution. See
<a href=\"modelica://Microgrid.UsersGuide.BuildingASystem\">Building a system</a>.</p>
</html>"));
end System;
