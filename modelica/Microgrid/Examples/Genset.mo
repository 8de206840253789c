within Microgrid.Examples;
model Genset "A diesel set that drives a motor takes a load step"
  extends Icons.Example;
  inner System system(omega = gen1.w, steadyStart = true)
    annotation(Placement(transformation(extent = {{-92, 68}, {-68, 92}})));
  Components.Bus b1(rN = 1000)
    annotation(Placement(transformation(extent = {{-20, -20}, {20, 20}})));
  Components.SynchronousMachine gen1(rating = 100e3, P0 = 30e3)
    annotation(Placement(transformation(extent = {{-62, -44}, {-38, -20}})));
  Components.InductionMotor motor1(rating = 40e3)
    annotation(Placement(transformation(extent = {{-12, -54}, {12, -30}})));
  Parts.SwitchedLoad extra(R = 7.26, closes = 0.5)
    annotation(Placement(transformation(extent = {{38, -44}, {62, -20}})));
equation
  connect(gen1.port, b1.port)
    annotation(Line(points = {{-50, -20}, {-50, 20}, {0, 20}}, color = {0, 90, 160}));
  connect(motor1.port, b1.port)
    annotation(Line(points = {{0, -30}, {0, 20}}, color = {0, 90, 160}));
  connect(extra.port, b1.port)
    annotation(Line(points = {{50, -20}, {50, 20}, {0, 20}}, color = {0, 90, 160}));
  annotation(
    experiment(StopTime = 10, Interval = 5e-3, Tolerance = 1e-8),
    __OpenModelica_commandLineOptions = "--preOptModules-=resolveLoops",
    Documentation(info = "<html>
<p>A load of 20 kW joins at 0.5 s. Plot <code>gen1.speed</code> and <code>gen1.Vt</code>. With its droop of 5 %, the set
settles 1 % slower.</p>
</html>"));
end Genset;
