within Microgrid.Examples;
model GridConnected "An inverter delivers 5 kW beside a grid, which takes over a load step"
  extends Icons.Example;
  inner System system(omega = grid.w, steadyStart = true)
    annotation(Placement(transformation(extent = {{-92, 68}, {-68, 92}})));
  Components.Grid grid
    annotation(Placement(transformation(extent = {{-72, -44}, {-48, -20}})));
  Components.Line line1(R = 0.23, X = 0.1)
    annotation(Placement(transformation(extent = {{-30, 35}, {0, 65}})));
  Components.Bus b1(rN = 1000)
    annotation(Placement(transformation(extent = {{20, -20}, {60, 20}})));
  Components.DroopInverter inv1(control(wn = system.omegaNominal + 5000*inv1.control.mp))
    annotation(Placement(transformation(extent = {{44, -44}, {68, -20}})));
  Parts.SwitchedLoad extra(R = 38.21, closes = 0.1)
    annotation(Placement(transformation(extent = {{12, -44}, {36, -20}})));
equation
  connect(grid.port, line1.port_from)
    annotation(Line(points = {{-60, -20}, {-60, 50}, {-30, 50}}, color = {0, 90, 160}));
  connect(line1.port_to, b1.port)
    annotation(Line(points = {{0, 50}, {26, 50}, {26, 20}, {40, 20}}, color = {0, 90, 160}));
  connect(inv1.port, b1.port)
    annotation(Line(points = {{56, -20}, {56, 20}, {40, 20}}, color = {0, 90, 160}));
  connect(extra.port, b1.port)
    annotation(Line(points = {{24, -20}, {24, 20}, {40, 20}}, color = {0, 90, 160}));
  annotation(
    experiment(StopTime = 1, Interval = 1e-3, Tolerance = 1e-8),
    __OpenModelica_commandLineOptions = "--preOptModules-=resolveLoops",
    Documentation(info = "<html>
<p>The grid holds the speed, so the droop law fixes the inverter's power:</p>
<pre>
P = (wn - grid.w)/mp = 5000 W
</pre>
<p>Plot <code>inv1.control.P</code> and <code>grid.p</code>. When the load joins at 0.1 s, the inverter takes a part
of it at first, then returns to 5 kW.</p>
</html>"));
end GridConnected;
