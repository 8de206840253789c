within Microgrid.Examples;
model FaultRideThrough "A four-wire inverter feeds a fault for a second, and recovers"
  extends Icons.Example;
  inner System system
    annotation(Placement(transformation(extent = {{-100, 60}, {-70, 90}})));
  Abc.FourWireInverter inv1
    annotation(Placement(transformation(extent = {{-100, -40}, {-60, 0}})));
  Abc.AbcLoad load1(R = 48.4)
    annotation(Placement(transformation(extent = {{-50, -30}, {-20, 0}})));
  Abc.AbcBreaker breaker(closed = if time < 2 then 1 else 0)
    annotation(Placement(transformation(extent = {{-15, 5}, {15, 35}})));
  Abc.AbcLoad load2(R = 48.4)
    annotation(Placement(transformation(extent = {{20, -30}, {50, 0}})));
  Abc.AbcFault fault(R = 1.2, closed = if time < 1 then 0 else 1)
    annotation(Placement(transformation(extent = {{65, -30}, {95, 0}})));
equation
  connect(inv1.port, breaker.port_from)
    annotation(Line(points = {{-80, 0}, {-80, 20}, {-15, 20}}, color = {0, 90, 160}));
  connect(load1.port, breaker.port_from)
    annotation(Line(points = {{-35, 0}, {-35, 20}, {-15, 20}}, color = {0, 90, 160}));
  connect(load2.port, breaker.port_to)
    annotation(Line(points = {{35, 0}, {35, 20}, {15, 20}}, color = {0, 90, 160}));
  connect(fault.port, breaker.port_to)
    annotation(Line(points = {{80, 0}, {80, 20}, {15, 20}}, color = {0, 90, 160}));
  annotation(
    experiment(StopTime = 3, Interval = 1e-3, Tolerance = 1e-6),
    __OpenModelica_commandLineOptions = "--preOptModules-=resolveLoops",
    Documentation(info = "<html>
<p>The fault comes at 1 s. At 2 s the breaker is told to open, and removes it together with <code>load2</code>. Plot
<code>inv1.io</code>, <code>inv1.vc</code> and <code>inv1.currentLimited</code>: the inverter feeds a clean 30 A, and
its voltage is back five cycles after the command.</p>
</html>"));
end FaultRideThrough;
