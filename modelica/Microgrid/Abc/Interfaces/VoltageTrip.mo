within Microgrid.Abc.Interfaces;
partial model VoltageTrip "A voltage limiter that puts out a fixed sine wave while it is latched"
  extends VoltageLimiter(latched(each fixed = true));
  parameter Units.Angle phi(min = -3.1416, max = 3.1416) = 0 "Lag of that sine wave, as from the delay of real hardware"
    annotation(Dialog(group = "Limit"));
protected
  MeanSquare Y(final f = fRms, final size = voltage, x = y)
    annotation(Placement(transformation(extent = {{-20, 10}, {20, 50}})));
equation
  vi = {if latched[k] then sqrt(2)*Vlimit*cos(theta[k] - phi) else y[k] for k in 1:3};
  annotation(Documentation(info = "<html>
<p>Add the equation of <code>latched</code>.</p>
</html>"));
end VoltageTrip;
