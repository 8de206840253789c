within Microgrid.Interfaces;
partial model OuterControl "Slot: gives an inverter its speed and its voltage reference"
  extends Rated;
  extends Icons.Block;
  constant Boolean following = false "Whether it asks for a current, instead of a voltage";
  constant Boolean heedsRoom = false "Whether it follows the grid, and keeps to powerRoom";
  parameter Boolean powerBounded = false "Whether its inverter limits its power" annotation(Evaluate = true);
  parameter Units.Power usualPower = 0 "What a following control delivers unless it is told otherwise";
  RealInput vo[2](each unit = "V") "Capacitor voltage"
    annotation(Placement(transformation(origin = {60, -110}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
  RealInput io[2](each unit = "A") "Output current"
    annotation(Placement(transformation(origin = {-60, -110}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
  RealOutput w(unit = "rad/s") "Speed of the inverter's frame"
    annotation(Placement(transformation(origin = {0, 110}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
  RealOutput voRef[2](each unit = "V") "Reference of the capacitor voltage"
    annotation(Placement(transformation(extent = {{100, -10}, {120, 10}})));
  Units.Power p = vo[1]*io[1] + vo[2]*io[2] "Active power, unfiltered";
  Units.ReactivePower q = vo[2]*io[1] - vo[1]*io[2] "Reactive power, unfiltered";
  Units.Current ilSet[2] "The bridge current that it asks for, if it follows";
  input Units.Current ilReached[2] = ilSet "As much of the current reference as the limits allow";
  input Units.Power powerRoom[2] = {-Constants.noBound, Constants.noBound} "By how much the power may change: the least, and the most";
  input Units.Voltage portVoltage = voltage "Voltage at the inverter's port, line-to-line rms";
  input Units.ReactivePower couplingQ = 0 "What is consumed between the capacitor and the port";
  input Units.AngularVelocity frameSpeed = w "w, with what the inverter adds to it";
  input Units.Current shuntCurrent[2] = zeros(2) "The bridge current at which none leaves the filter";
equation
  if following then
    voRef = vo;
  else
    ilSet = zeros(2);
  end if;
  annotation(
    Icon(graphics = {
      Text(extent = {{35, -95}, {85, -70}}, textString = "vo", textColor = {110, 110, 110}),
      Text(extent = {{-85, -95}, {-35, -70}}, textString = "io", textColor = {110, 110, 110})}),
    Documentation(info = "<html>
<p>Add equations for <code>w</code> and <code>voRef</code>. All pairs are in the inverter's own frame.
<code>p</code> and <code>q</code> are the powers that leave the capacitor.</p>
<p>A grid-following control extends <code>OuterControl(following = true)</code>, and gives <code>ilSet</code> instead
of <code>voRef</code>. To serve a battery or an array, it keeps to <code>powerRoom</code>, and sets <code>heedsRoom</code>.</p>
</html>"));
end OuterControl;
