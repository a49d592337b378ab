from arca.cli.main import main

main()
