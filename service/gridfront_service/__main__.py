from gridfront_service.cli import main

main(prog_name="gridfront")
