within Microgrid.Interfaces;
partial model Limiter "Slot: limits the reference of the bridge current"
  extends Rated;
  extends Icons.Block;
  parameter Boolean besidePowerLimit = false "Whether its inverter limits its power too" annotation(Evaluate = true);
  input Units.Current bridgeCurrent[2] = zeros(2) "The bridge current as it is";
  input Units.Voltage drivingVoltage[2] = zeros(2) "The part of the loops' bridge voltage that changes that current";
  Units.Voltage bridgeCorrection[2] = zeros(2) "Added to the loops' bridge voltage";
  RealInput ilRef[2](each unit = "A") "What the voltage loop asks for"
    annotation(Placement(transformation(extent = {{-120, -10}, {-100, 10}})));
  RealOutput ilLimited[2](each unit = "A") "What the current loop gets"
    annotation(Placement(transformation(extent = {{100, -10}, {120, 10}})));
  annotation(Documentation(info = "<html>
<p>Add equations for <code>ilLimited</code>. The rated current has the length <code>current</code>.</p>
<p>A limiter may also act on the bridge at once, by a modifier that gives <code>bridgeCorrection</code>.</p>
</html>"));
end Limiter;
