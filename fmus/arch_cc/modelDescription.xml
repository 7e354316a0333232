<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="arch_cc" guid="{be7b133b-57b7-518c-960b-c494111b9dee}"
    description="The five chasing cars of ARCH-COMP"
    generationTool="fmureach examples" variableNamingConvention="structured" numberOfEventIndicators="8">
  <ModelExchange modelIdentifier="arch_cc"><SourceFiles><File name="model.c"/></SourceFiles></ModelExchange>
  <CoSimulation modelIdentifier="arch_cc" canHandleVariableCommunicationStepSize="true">
    <SourceFiles><File name="model.c"/></SourceFiles>
  </CoSimulation>
  <DefaultExperiment startTime="0" stopTime="100" stepSize="0.05"/>
  <ModelVariables>
    <ScalarVariable name="y1" valueReference="0" causality="output" initial="exact" description="Position of car 1">
      <Real start="0"/>
    </ScalarVariable>
    <ScalarVariable name="y2" valueReference="1" causality="output" initial="exact" description="Position of car 2">
      <Real start="10"/>
    </ScalarVariable>
    <ScalarVariable name="y3" valueReference="2" causality="output" initial="exact" description="Position of car 3">
      <Real start="20"/>
    </ScalarVariable>
    <ScalarVariable name="y4" valueReference="3" causality="output" initial="exact" description="Position of car 4">
      <Real start="30"/>
    </ScalarVariable>
    <ScalarVariable name="y5" valueReference="4" causality="output" initial="exact" description="Position of car 5">
      <Real start="40"/>
    </ScalarVariable>
    <ScalarVariable name="v1" valueReference="5" initial="exact"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="v2" valueReference="6" initial="exact"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="v3" valueReference="7" initial="exact"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="v4" valueReference="8" initial="exact"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="v5" valueReference="9" initial="exact"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="der(y1)" valueReference="10"><Real derivative="1"/></ScalarVariable>
    <ScalarVariable name="der(y2)" valueReference="11"><Real derivative="2"/></ScalarVariable>
    <ScalarVariable name="der(y3)" valueReference="12"><Real derivative="3"/></ScalarVariable>
    <ScalarVariable name="der(y4)" valueReference="13"><Real derivative="4"/></ScalarVariable>
    <ScalarVariable name="der(y5)" valueReference="14"><Real derivative="5"/></ScalarVariable>
    <ScalarVariable name="der(v1)" valueReference="15"><Real derivative="6"/></ScalarVariable>
    <ScalarVariable name="der(v2)" valueReference="16"><Real derivative="7"/></ScalarVariable>
    <ScalarVariable name="der(v3)" valueReference="17"><Real derivative="8"/></ScalarVariable>
    <ScalarVariable name="der(v4)" valueReference="18"><Real derivative="9"/></ScalarVariable>
    <ScalarVariable name="der(v5)" valueReference="19"><Real derivative="10"/></ScalarVariable>
    <ScalarVariable name="throttle" valueReference="32" causality="input" description="The first car's throttle">
      <Real start="0" min="0" max="1"/>
    </ScalarVariable>
    <ScalarVariable name="brake" valueReference="33" causality="input" description="The first car's brake">
      <Real start="0" min="0" max="1"/>
    </ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs>
      <Unknown index="1" dependencies=""/>
      <Unknown index="2" dependencies=""/>
      <Unknown index="3" dependencies=""/>
      <Unknown index="4" dependencies=""/>
      <Unknown index="5" dependencies=""/>
    </Outputs>
    <Derivatives>
      <Unknown index="11"/>
      <Unknown index="12"/>
      <Unknown index="13"/>
      <Unknown index="14"/>
      <Unknown index="15"/>
      <Unknown index="16"/>
      <Unknown index="17"/>
      <Unknown index="18"/>
      <Unknown index="19"/>
      <Unknown index="20"/>
    </Derivatives>
    <InitialUnknowns>
      <Unknown index="11"/>
      <Unknown index="12"/>
      <Unknown index="13"/>
      <Unknown index="14"/>
      <Unknown index="15"/>
      <Unknown index="16"/>
      <Unknown index="17"/>
      <Unknown index="18"/>
      <Unknown index="19"/>
      <Unknown index="20"/>
    </InitialUnknowns>
  </ModelStructure>
</fmiModelDescription>
