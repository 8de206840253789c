within Microgrid.Interfaces;
partial model DcSide "Slot: the bridge and what feeds it"
  extends Rated;
  extends Icons.Block;
  constant Boolean bounded = false "Whether the inverter must keep its power between bridgeLeast and bridgeMost";
  constant Boolean harvesting = false "Whether it normally delivers all that it can";
  Units.Power bridgeMost = Constants.noBound "Most that it can deliver to the bridge";
  Units.Power bridgeLeast = -Constants.noBound "Least that it can deliver to the bridge";
  RealInput viRef[2](each unit = "V") "The bridge voltage that the loops ask for"
    annotation(Placement(transformation(extent = {{-120, -10}, {-100, 10}})));
  RealInput il[2](each unit = "A") "Bridge current"
    annotation(Placement(transformation(origin = {0, -110}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
  RealOutput vi[2](each unit = "V") "Bridge voltage"
    annotation(Placement(transformation(extent = {{100, -10}, {120, 10}})));
  annotation(Documentation(info = "<html>
<p>Add equations for <code>vi</code>. A lossless bridge draws the power <code>vi*il</code> from its dc side.</p>
<p>A source with limits extends <code>DcSide(bounded = true, bridgeMost = ..., bridgeLeast = ...)</code>. The inverter
then has a <a href=\"modelica://Microgrid.Controls.PowerLimit\">PowerLimit</a> that keeps to them.</p>
</html>"));
end DcSide;
