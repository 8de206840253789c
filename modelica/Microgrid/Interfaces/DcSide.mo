within Microgrid.Interfaces;
partial model DcSide "Slot: the bridge and what feeds it"
  extends Rated;
  extends Icons.Block;
  RealInput viRef[2](each unit = "V") "The bridge voltage that the loops ask for"
    annotation(Placement(transformation(extent = {{-120, -10}, {-100, 10}})));
  RealInput il[2](each unit = "A") "Bridge current"
    annotation(Placement(transformation(origin = {0, -110}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
  RealOutput vi[2](each unit = "V") "Bridge voltage"
    annotation(Placement(transformation(extent = {{100, -10}, {120, 10}})));
  annotation(Documentation(info = "<html>
<p>Add equations for <code>vi</code>. A lossless bridge draws the power <code>vi*il</code> from its dc side.</p>
</html>"));
end DcSide;
