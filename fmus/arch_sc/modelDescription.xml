<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="arch_sc" guid="{e1ccd75f-0788-5bd3-b1ac-d5464fea63d1}"
    description="The steam condenser of ARCH-COMP, with its neural controller"
    generationTool="fmureach examples" variableNamingConvention="structured" numberOfEventIndicators="0">
  <ModelExchange modelIdentifier="arch_sc"><SourceFiles><File name="model.c"/></SourceFiles></ModelExchange>
  <CoSimulation modelIdentifier="arch_sc" canHandleVariableCommunicationStepSize="true">
    <SourceFiles><File name="model.c"/></SourceFiles>
  </CoSimulation>
  <DefaultExperiment startTime="0" stopTime="35" stepSize="0.05"/>
  <ModelVariables>
    <ScalarVariable name="P" valueReference="0" initial="exact" description="Pressure in the condenser">
      <Real start="90"/>
    </ScalarVariable>
    <ScalarVariable name="T" valueReference="1" initial="exact" description="Temperature of the cooling water">
      <Real start="80"/>
    </ScalarVariable>
    <ScalarVariable name="pressure" valueReference="2" causality="output" initial="exact" description="Measured pressure">
      <Real start="90"/>
    </ScalarVariable>
    <ScalarVariable name="F" valueReference="3" initial="exact" description="Flow of cooling water">
      <Real start="107.8880952381"/>
    </ScalarVariable>
    <ScalarVariable name="p1" valueReference="4" initial="exact"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="p2" valueReference="5" initial="exact"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="p3" valueReference="6" initial="exact"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="q1" valueReference="7" initial="exact"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="q2" valueReference="8" initial="exact"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="q3" valueReference="9" initial="exact"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="der(P)" valueReference="10"><Real derivative="1"/></ScalarVariable>
    <ScalarVariable name="der(T)" valueReference="11"><Real derivative="2"/></ScalarVariable>
    <ScalarVariable name="der(pressure)" valueReference="12"><Real derivative="3"/></ScalarVariable>
    <ScalarVariable name="der(F)" valueReference="13"><Real derivative="4"/></ScalarVariable>
    <ScalarVariable name="der(p1)" valueReference="14"><Real derivative="5"/></ScalarVariable>
    <ScalarVariable name="der(p2)" valueReference="15"><Real derivative="6"/></ScalarVariable>
    <ScalarVariable name="der(p3)" valueReference="16"><Real derivative="7"/></ScalarVariable>
    <ScalarVariable name="der(q1)" valueReference="17"><Real derivative="8"/></ScalarVariable>
    <ScalarVariable name="der(q2)" valueReference="18"><Real derivative="9"/></ScalarVariable>
    <ScalarVariable name="der(q3)" valueReference="19"><Real derivative="10"/></ScalarVariable>
    <ScalarVariable name="steam" valueReference="20" causality="input" description="Flow of steam">
      <Real start="4"/>
    </ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs>
      <Unknown index="3" dependencies=""/>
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
