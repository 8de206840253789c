within Microgrid.Examples;
model LoadStep "Three inverters share a step of 3.8 kW"
  extends ThreeInverters;
  Parts.SwitchedLoad extra(R = 38.21, closes = 0.1)
    annotation(Placement(transformation(extent = {{-150, -44}, {-126, -20}})));
equation
  connect(extra.port, b1.port)
    annotation(Line(points = {{-138, -20}, {-138, 20}, {-100, 20}}, color = {0, 90, 160}));
  annotation(
    experiment(StopTime = 1, Interval = 1e-3, Tolerance = 1e-8),
    __OpenModelica_commandLineOptions = "--preOptModules-=resolveLoops",
    Diagram(coordinateSystem(extent = {{-150, -100}, {150, 100}})),
    Documentation(info = "<html>
<p>A load joins bus 1 of <a href=\"modelica://Microgrid.Examples.ThreeInverters\">ThreeInverters</a> at 0.1 s. Plot
<code>control.P</code> of each inverter. The nearest, <code>inv1</code>, responds first. After a swing at 7.6 Hz,
each carries 1258 W more, because their droop gains are equal.</p>
</html>"));
end LoadStep;
