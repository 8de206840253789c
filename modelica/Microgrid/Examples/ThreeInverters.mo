within Microgrid.Examples;
model ThreeInverters "The microgrid of Pogaku, Prodanovic and Green (2007), starting up from no load"
  inner System system(omega = inv1.w);
  Components.DroopInverter inv1;
  Components.DroopInverter inv2;
  Components.DroopInverter inv3;
  Components.Line line1(R = 0.23, X = 0.1);
  Components.Line line2(R = 0.35, X = 0.58);
  Components.Load load1(R = 25);
  Components.Load load3(R = 20);
  Components.Bus b1(rN = 1000);
  Components.Bus b2(rN = 1000);
  Components.Bus b3(rN = 1000);
equation
  connect(inv1.port, b1.port);
  connect(inv2.port, b2.port);
  connect(inv3.port, b3.port);
  connect(b1.port, line1.port_from);
  connect(line1.port_to, b2.port);
  connect(b2.port, line2.port_from);
  connect(line2.port_to, b3.port);
  connect(load1.port, b1.port);
  connect(load3.port, b3.port);
  annotation(experiment(StopTime = 1, Interval = 1e-3, Tolerance = 1e-8));
end ThreeInverters;
