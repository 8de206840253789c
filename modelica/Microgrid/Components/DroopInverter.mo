within Microgrid.Components;
model DroopInverter "Grid-forming inverter with droop control, cascaded loops and an LCL filter"
  extends Inverter;
  annotation(
    defaultComponentName = "inv1",
    Icon(graphics = {Text(extent = {{-35, -92}, {75, -58}}, textString = "droop", textColor = {0, 90, 160})}),
    Documentation(info = "<html>
<p>Another name for <a href=\"modelica://Microgrid.Components.Inverter\">Inverter</a>, whose default control is a droop.
The two have the same slots, parameters and equations.</p>
</html>"));
end DroopInverter;
