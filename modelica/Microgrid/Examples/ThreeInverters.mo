within Microgrid.Examples;
model ThreeInverters "The microgrid of Pogaku, Prodanovic and Green (2007), in its steady state"
  extends Icons.Example;
  inner System system(omega = inv1.w, steadyStart = true)
    annotation(Placement(transformation(extent = {{-137, 63}, {-113, 87}})));
  Components.DroopInverter inv1
    annotation(Placement(transformation(extent = {{-96, -44}, {-72, -20}})));
  Components.DroopInverter inv2
    annotation(Placement(transformation(extent = {{4, -44}, {28, -20}})));
  Components.DroopInverter inv3
    annotation(Placement(transformation(extent = {{104, -44}, {128, -20}})));
  Components.Line line1(R = 0.23, X = 0.1)
    annotation(Placement(transformation(extent = {{-65, 35}, {-35, 65}})));
  Components.Line line2(R = 0.35, X = 0.58)
    annotation(Placement(transformation(extent = {{35, 35}, {65, 65}})));
  Components.Load load1(R = 25)
    annotation(Placement(transformation(extent = {{-128, -44}, {-104, -20}})));
  Components.Load load3(R = 20)
    annotation(Placement(transformation(extent = {{72, -44}, {96, -20}})));
  Components.Bus b1(rN = 1000)
    annotation(Placement(transformation(extent = {{-120, -20}, {-80, 20}})));
  Components.Bus b2(rN = 1000)
    annotation(Placement(transformation(extent = {{-20, -20}, {20, 20}})));
  Components.Bus b3(rN = 1000)
    annotation(Placement(transformation(extent = {{80, -20}, {120, 20}})));
equation
  connect(inv1.port, b1.port)
    annotation(Line(points = {{-84, -20}, {-84, 20}, {-100, 20}}, color = {0, 90, 160}));
  connect(inv2.port, b2.port)
    annotation(Line(points = {{16, -20}, {16, 20}, {0, 20}}, color = {0, 90, 160}));
  connect(inv3.port, b3.port)
    annotation(Line(points = {{116, -20}, {116, 20}, {100, 20}}, color = {0, 90, 160}));
  connect(b1.port, line1.port_from)
    annotation(Line(points = {{-100, 20}, {-86, 20}, {-86, 50}, {-65, 50}}, color = {0, 90, 160}));
  connect(line1.port_to, b2.port)
    annotation(Line(points = {{-35, 50}, {-14, 50}, {-14, 20}, {0, 20}}, color = {0, 90, 160}));
  connect(b2.port, line2.port_from)
    annotation(Line(points = {{0, 20}, {14, 20}, {14, 50}, {35, 50}}, color = {0, 90, 160}));
  connect(line2.port_to, b3.port)
    annotation(Line(points = {{65, 50}, {86, 50}, {86, 20}, {100, 20}}, color = {0, 90, 160}));
  connect(load1.port, b1.port)
    annotation(Line(points = {{-116, -20}, {-116, 20}, {-100, 20}}, color = {0, 90, 160}));
  connect(load3.port, b3.port)
    annotation(Line(points = {{84, -20}, {84, 20}, {100, 20}}, color = {0, 90, 160}));
  annotation(
    experiment(StopTime = 1, Interval = 1e-3, Tolerance = 1e-8),
    __OpenModelica_commandLineOptions = "--preOptModules-=resolveLoops",
    Diagram(coordinateSystem(extent = {{-150, -100}, {150, 100}})),
    Documentation(info = "<html>
<p>Three equal 10 kVA inverters feed two resistive loads, as in
<a href=\"modelica://Microgrid.UsersGuide.References\">Pogaku, Prodanovic and Green (2007)</a>. Each delivers 4493 W
at 313.74 rad/s; that includes the 145 W of a node resistor. The line impedances are assumed: they are the values
commonly quoted for this system.</p>
<p>Nothing changes during the run. Set <code>system.steadyStart = false</code> to see the inverters pick up the load
from their no-load start values, or simulate <a href=\"modelica://Microgrid.Examples.LoadStep\">LoadStep</a>.</p>
</html>"));
end ThreeInverters;
